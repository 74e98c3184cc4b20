//! Reading delimited files of "row id, column id, value".

use specopt::io::read_observations;
use specopt::{Error, Options};

use crate::reading::{CLEAN, ENTRIES, GENERAL, market, parse, reads, refuses, scratch};

#[test]
fn every_delimiter_and_line_end_gives_the_same_entries() {
    for delimiter in [",", "\t", ";", " ", "::", "|", ", ", " , ", " ; ", "   ", " \t", " | "] {
        for end in ["\n", "\r\n", "\r", "\r\r\n", " \n\n"] {
            for header in ["", "a,b,c\n", "user,item,rating\n"] {
                reads(format!("{header}{CLEAN}").replace(',', delimiter).replace('\n', end), &[], ENTRIES);
            }
        }
    }
}

#[test]
fn two_possible_delimiters_are_refused_until_one_is_named() {
    refuses("1,2,3.5,4;5;6\n", &[], &["line 1", "'delimiter'"]);
    reads("1,2,3.5,4;5;6\n", &[("delimiter", ",")], "1/2=3.5");
}

#[test]
fn utf_16_is_read_by_its_byte_order_mark_or_its_name() {
    let text = "Zoë\t阜\t1.5\r\n";
    let marked = format!("\u{feff}{text}");
    reads(text, &[], "Zoë/阜=1.5");
    reads(&marked, &[], "Zoë/阜=1.5");
    for (name, unit) in [("utf-16le", u16::to_le_bytes as fn(u16) -> [u8; 2]), ("utf-16be", u16::to_be_bytes)] {
        let [bare, marked] = [text, &marked].map(|text| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>());
        reads(&marked, &[], "Zoë/阜=1.5");
        reads(&bare, &[("encoding", name)], "Zoë/阜=1.5");
        refuses(&bare, &[], &["line 1", "'encoding'"]);
        refuses(&marked[..marked.len() - 5], &[], &["line 1", "UTF-16"]);
    }
    refuses("1,2,3\n".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(), &[], &["'encoding'"]);
}

#[test]
fn a_code_page_must_be_named() {
    refuses(b"Employ\xe9,Film,Note\n1,2,3\n", &[], &["line 1", "'encoding'"]);
    refuses(b"Ann,a,1\nZo\xeb,a,2\n", &[], &["line 2", "'encoding'"]);
    reads(b"Ann,a,1\nZo\xeb,a,2\n", &[("encoding", "cp1252")], "Ann/a=1 Zoë/a=2");
}

#[test]
fn titles_headers_comments_and_blank_lines_are_not_entries() {
    for top in [
        "My ratings\n\n",
        "2024 ratings\n",
        "sep=,\n",
        "# made in 2024\n% twice\n",
        "Report,,\n,,\nRows,3,\nuser,item,rating\n",
        "Who,What,How much\nuser,item,rating\n",
        "user,item,rating\n,,(stars)\n",
        "V1,V2,V3\n",
    ] {
        reads(format!("{top}{CLEAN},,\n  \n# end\n\x1a"), &[], ENTRIES);
    }
}

#[test]
fn a_damaged_first_entry_is_not_taken_for_a_header() {
    for first in ["1,30,four", "1,30", "1;30;4", "Ann;Up;4", "Ann,Up,4.x", "Ann,Up,#DIV/0!", "Ann,Up,about 4"] {
        refuses(format!("{first}\n{CLEAN}"), &[], &["line 1"]);
    }
    refuses("Ann,Up,four\nAnn,Jaws,3\n", &[], &["line 1", "'header'"]);
    reads("Ann,Up,four\nAnn,Jaws,3\n", &[("header", "true")], "Ann/Jaws=3");
    refuses("who,what,mark\nAnn,Up,four\nBob,Jaws,3\n", &[], &["line 2", "'four'"]);
}

#[test]
fn a_first_line_that_may_be_a_heading_is_refused_until_an_option_says() {
    for first in ["Ratings,of,2024", "0,1,2", "2,20,3", "31,12,2024", "2024,12,31"] {
        let text = format!("{first}\n{CLEAN}");
        refuses(&text, &[], &["line 1", "'header'", "'skip_lines'"]);
        reads(&text, &[("skip_lines", "1")], ENTRIES);
        assert_eq!(parse(&text, &[("header", "false")]).unwrap().count(), 4);
    }
    refuses(format!("5,6,7\nuser,item,rating\n{CLEAN}"), &[], &["line 2", "'skip_lines'"]);
}

#[test]
fn totals_and_entries_commented_out_do_not_become_rows() {
    for last in ["Total,all,1.5", "#3,10,1", "# 3,10,1"] {
        refuses(format!("{CLEAN}{last}\n"), &[], &["line 4", "remove the line"]);
    }
    reads("1,10,4.5\nTotal,,4.5\n", &[], "1/10=4.5");
    reads("#rust,a,1\n#go,a,2\n", &[], "#go/a=2 #rust/a=1");
}

#[test]
fn columns_are_found_by_their_names_or_by_the_option() {
    reads("Rating,movieId,User ID\n4.5,10,1\n", &[], "1/10=4.5");
    reads(",user,item,date,rating\n0,1,10,2024-01-02,4.5\n", &[], "1/10=4.5");
    for text in [",a,b,c\n0,1,10,4.5\n", "n,a,b,score\n0,1,10,4.5\n", "n,user,item,c\n0,1,10,4.5\n"] {
        refuses(text, &[], &["line 1", "'columns'"]);
        reads(text, &[("columns", "2,3,4")], "1/10=4.5");
    }
    reads("a,b,c\n1,10,4.5\n", &[("columns", "B, a, c")], "10/1=4.5");
    refuses("a,b,c\n1,10,4.5\n", &[("columns", "a,b,d")], &["line 1", "'d'"]);
    refuses("a,b,c\n1,10,4.5\n", &[("columns", "a,1,c")], &["line 1", "twice"]);
}

#[test]
fn a_full_matrix_is_not_taken_for_a_list_of_entries() {
    refuses("1 0.5 2\n3 1.5 4\n", &[], &["line 1", "'0.5'", "'columns'"]);
}

#[test]
fn extra_columns_are_ignored_unless_their_number_changes() {
    reads("1,10,4,964982703\n2,10,3,964982704\n", &[], "1/10=4 2/10=3");
    reads("1,10,4,\"good,\nlong\"\n2,10,3,\n", &[], "1/10=4 2/10=3");
    refuses("Ann 10 4\nBob 2 10 3\n", &[], &["line 2", "4 fields", "'columns'"]);
    refuses("1 10 4 964982703\n2 10 964982704\n", &[], &["line 2", "3 fields"]);
    reads("1 10 4\n2 10 3 note\n", &[("columns", "1,2,3")], "1/10=4 2/10=3");
}

#[test]
fn decimal_commas_and_thousands_separators_are_read_where_the_file_shows_which_is_which() {
    reads("1;1;1.234\n1;2;4,5\n1;3;−1 234,5\n", &[], "1/1=1234 1/2=4.5 1/3=-1234.5");
    reads("1,1,\"1,234\"\n1,2,4.5\n", &[], "1/1=1234 1/2=4.5");
    reads("1,1,\"4,5\"\n", &[], "1/1=4.5");
    reads("1 1 4,5\n", &[], "1/1=4.5");
    reads("1,1,1.234\n1,2,7\n", &[], "1/1=1.234 1/2=7");
    refuses("1;1;4,5\n1;2;4.5\n", &[], &["line 2", "'decimal'"]);
}

#[test]
fn a_mark_that_may_group_thousands_is_refused_until_the_decimal_mark_is_named() {
    for text in ["1;1;950\n1;2;1.234\n", "1\t1\t950\n1\t2\t1.234\n", "1 1 950\n1 2 1.234\n"] {
        refuses(text, &[], &["line 2", "'1.234'", "'decimal'"]);
        reads(text, &[("decimal", "point")], "1/1=950 1/2=1.234");
        reads(text, &[("decimal", "comma")], "1/1=950 1/2=1234");
    }
    refuses("1,1,\"1,234\"\n", &[], &["line 1", "'decimal'"]);
}

#[test]
fn a_value_cut_at_its_comma_is_never_read_as_its_first_half() {
    refuses("1,2,3,5\n", &[], &["line 1", "'decimal'"]);
    refuses("1,2,3,5\n", &[("decimal", "comma")], &["line 1", "quote"]);
    refuses("1,2,1,234.5\n", &[], &["line 1", "'decimal'"]);
    refuses("1,1,4\n1,2,3,5\n", &[], &["line 2", "decimal comma"]);
    refuses("user,item,rating\n1,2,3,5\n", &[], &["line 2", "decimal comma"]);
    refuses("user,item,rating,\n1,2,3,5\n", &[], &["line 2", "decimal comma"]);
    refuses("user,item,rating,note\n1,1,4,\n1,2,3,5,\n", &[], &["line 3", "decimal comma"]);
    reads("1,2,3,5\n", &[("decimal", "point")], "1/2=3");
    reads("1,2,3,5\n1,3,2.5,5\n", &[], "1/2=3 1/3=2.5");
}

#[test]
fn quotes_protect_delimiters_and_a_stray_one_is_an_error() {
    reads("\"a,b\", \"say \"\"hi\"\"\" ,\"2\"\n", &[], "a,b/say \"hi\"=2");
    reads("\"Weird\" Al\t12\" single\t2\n", &[], "\"Weird\" Al/12\" single=2");
    reads("\"1\",a,1\n1,b,2\n", &[], "1/a=1 1/b=2");
    refuses("1,a,1\n2,\"b,2\n3,c,3\n", &[], &["line 2", "quote"]);
    refuses("1,a,1\n2,\"b,2\n3,c\",3\n", &[], &["line 2", "stray quote"]);
    refuses("1,a,1\n2,\"b\nc\",3\n", &[], &["line 2", "line break"]);
}

#[test]
fn empty_and_na_values_are_skipped_with_their_ids() {
    for mark in ["", "NaN", "nan", "NA", "n/a", "#N/A", "null", "\"\"", "?"] {
        reads(format!("7,70,{mark}\n{CLEAN}8,80,{mark}\n"), &[], ENTRIES);
    }
    assert_eq!(parse("7,70,\n1,1,1\n", &[]).unwrap().shape(), (1, 1));
    reads("NA,null,1\n", &[], "NA/null=1");
}

#[test]
fn an_infinite_value_is_an_error_that_names_its_line() {
    for value in ["-inf", "Infinity", "1e999"] {
        refuses(format!("a,b,{value}\n{CLEAN}"), &[], &["line 1", "not finite"]);
        refuses(market(GENERAL, &format!("1 1 1\n1 1 {value}\n")), &[], &["line 3", "not finite"]);
    }
}

#[test]
fn ids_are_sorted_as_numbers_only_if_all_are_integers() {
    let rows = |ids: &str| {
        let text: String = ids.split(' ').map(|id| format!("{id},x,1\n")).collect();
        parse(text, &[]).unwrap().ids().unwrap().rows.join(" ")
    };
    assert_eq!(rows("10 7 -2 99999999999999999999999 007 -10"), "-10 -2 007 7 10 99999999999999999999999");
    assert_eq!(rows("9 b 10 B"), "10 9 B b");
    assert_eq!(rows("10.0 9.000000e+00"), "9 10");
    assert_eq!(rows("1.0 1.00 1"), "1 1.0 1.00");
}

#[test]
fn the_order_of_lines_does_not_change_the_result() {
    let lines = ["b,10,1", "a,9,2", "long name here,09,3", "a,10,4"];
    let reversed: Vec<_> = lines.into_iter().rev().collect();
    assert_eq!(parse(lines.join("\n"), &[]).unwrap(), parse(reversed.join("\n"), &[]).unwrap());
}

#[test]
fn spellings_that_look_the_same_are_one_id() {
    reads("Zoe\u{308},a,1\n Zoë\u{a0},b,2\n", &[], "Zoë/a=1 Zoë/b=2");
    reads("a b,x,1\na\u{a0}b,y,2\n", &[], "a b/x=1 a b/y=2");
}

#[test]
fn ids_with_thousands_separators_are_refused_until_the_columns_are_named() {
    for id in ["1,500", "1.500", "1\u{a0}500"] {
        let text = format!("user;item;rating\n1500;1;4\n{id};2;3\n");
        refuses(&text, &[], &["line 3", "thousands", "'columns'"]);
        assert_eq!(parse(&text, &[("columns", "1,2,3")]).unwrap().shape(), (2, 2));
    }
}

#[test]
fn a_repeated_pair_names_both_lines_unless_the_option_merges_it() {
    let text = "u,i,r,note\n1,1,1,\"two\nlines\"\n\n2,2,3,\n1,2,NA,\n2,1,1,\n\n\n2,2,5,\n";
    refuses(text, &[], &["line 5 and line 10", "'duplicates'"]);
    for (rule, value) in [("mean", 4), ("sum", 8), ("last", 5)] {
        reads(text, &[("duplicates", rule)], &format!("1/1=1 2/1=1 2/2={value}"));
    }
    refuses("1,1,1e308\n1,1,1e308\n", &[("duplicates", "sum")], &["line 1", "overflows"]);
}

#[test]
fn a_file_that_holds_no_entries_says_so() {
    for text in ["", "\n \n", "\u{feff}", "user,item,rating\n", "1,1,NA\n"] {
        refuses(text, &[], &["no entries"]);
    }
    refuses("user,item\n1,2\n", &[], &["line 1", "2 of the 3 fields"]);
    refuses(b"\x1f\x8b\x08\0", &[], &["gzip"]);
    refuses(b"PK\x03\x04", &[], &["CSV"]);
}

#[test]
fn a_reader_option_with_a_wrong_value_is_refused() {
    for (name, value) in [("delimiter", "x"), ("columns", "1,2"), ("columns", "0,1,2"), ("encoding", "klingon")] {
        assert!(matches!(Options::default().set(name, value), Err(Error::Invalid(_))), "{name} = {value}");
    }
}

#[test]
fn an_unreadable_file_is_an_io_error_that_names_it() {
    for path in [scratch("absent.csv"), scratch("")] {
        let result = read_observations(&path, &Options::default());
        assert!(matches!(&result, Err(Error::Io(message)) if message.contains(path.to_str().unwrap())), "{result:?}");
    }
}
