//! Reading and writing files.

use std::path::{Path, PathBuf};

use specopt::io::{parse_observations, read_observations, write_ids, write_matrix};
use specopt::{Error, Observations, Options, Result};

type Settings<'a> = &'a [(&'a str, &'a str)];

fn options(settings: Settings) -> Options {
    settings.iter().fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap())
}

fn parse(text: impl AsRef<[u8]>, settings: Settings) -> Result<Observations> {
    parse_observations(text.as_ref(), "data.txt", &options(settings))
}

fn triplets(observations: &Observations) -> Vec<(usize, usize, f64)> {
    let mut list: Vec<_> = observations.iter().map(|o| (o.row, o.col, o.value)).collect();
    list.sort_by_key(|&(row, col, _)| (row, col));
    list
}

/// Checks every entry, written as `row/column=value` in index order, with ids where the file has them.
#[track_caller]
fn reads(text: impl AsRef<[u8]>, settings: Settings, expected: &str) {
    let shown = text.as_ref().escape_ascii().to_string();
    let observations = parse(text, settings).unwrap_or_else(|error| panic!("{shown}: {error}"));
    let entry = |(row, col, value): (usize, usize, f64)| match observations.ids() {
        Some(ids) => format!("{}/{}={value}", ids.rows[row], ids.cols[col]),
        None => format!("{row}/{col}={value}"),
    };
    assert_eq!(triplets(&observations).into_iter().map(entry).collect::<Vec<_>>().join(" "), expected, "{shown}");
}

/// Checks for a format error that names the file and holds every one of `parts`.
#[track_caller]
fn refuses(text: impl AsRef<[u8]>, settings: Settings, parts: &[&str]) {
    let shown = text.as_ref().escape_ascii().to_string();
    let result = parse(text, settings);
    let Err(Error::Format(message)) = result else { panic!("{shown} gave {result:?}") };
    assert!(message.starts_with("data.txt: ") && parts.iter().all(|part| message.contains(part)), "{shown}: {message}");
}

fn market(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    if !path.exists() {
        println!("skipped: {} is absent", path.display());
    }
    path.exists().then_some(path)
}

const CLEAN: &str = "1,10,4.5\n1,20,0\n2,10,-3\n";
const ENTRIES: &str = "1/10=4.5 1/20=0 2/10=-3";
const GENERAL: &str = "coordinate real general";

#[test]
fn a_coordinate_file_keeps_its_shape_and_its_zeros_and_has_no_ids() {
    let text = market(GENERAL, "% note\n\n3 4 3\n1 1 0\n% another\n3 2 -1.5D+02\n 2\t2  .5");
    reads(&text, &[], "0/0=0 1/1=0.5 2/1=-150");
    assert_eq!(parse(&text, &[]).unwrap().shape(), (3, 4));
    reads(" %matrixmarket MATRIX Coordinate Integer General\r1 1 1\r1 1 7\r", &[], "0/0=7");
}

#[test]
fn an_array_is_read_by_columns() {
    reads(market("array real general", "2 2\n1\n2\n3\n0\n"), &[], "0/0=1 0/1=3 1/0=2 1/1=0");
}

#[test]
fn symmetry_fills_in_the_other_triangle() {
    reads(market("coordinate real symmetric", "2 2 2\n2 1 5\n2 2 1\n"), &[], "0/1=5 1/0=5 1/1=1");
    reads(market("coordinate real skew-symmetric", "2 2 1\n2 1 5\n"), &[], "0/1=-5 1/0=5");
    reads(market("array real symmetric", "2 2\n1\n2\n3\n"), &[], "0/0=1 0/1=2 1/0=2 1/1=3");
    reads(market("array real skew-symmetric", "2 2\n2\n"), &[], "0/0=0 0/1=-2 1/0=2 1/1=0");
    reads(market("array real skew-symmetric", "1 1\n"), &[], "0/0=0");
}

#[test]
fn a_malformed_matrix_market_file_is_refused_with_its_line_and_cause() {
    for (kind, body, parts) in [
        ("coordinate pattern general", "1 1 1\n1 1\n", ["line 1", "has no values"]),
        ("coordinate complex general", "1 1 1\n1 1 1 0\n", ["line 1", "complex values"]),
        ("coordinate real", "1 1 1\n1 1 1\n", ["line 1", "must have the form"]),
        (GENERAL, "", ["line 1", "no size line"]),
        (GENERAL, "2 2\n", ["line 2", "size line"]),
        (GENERAL, "0 2 0\n", ["line 2", "0 x 2"]),
        (GENERAL, "4294967296 2 0\n", ["line 2", "4294967295"]),
        (GENERAL, "2 2 2\n1 1 1\n", ["line 2", "cut short"]),
        (GENERAL, "2 2 2\n1 1 1\n2 2", ["line 4", "a value"]),
        (GENERAL, "2 2 1\n1 1 1\n2 2 1\n", ["line 4", "goes on"]),
        (GENERAL, "2 2 1\n0 1 1\n", ["line 3", "row '0'"]),
        (GENERAL, "2 2 1\n1 3 1\n", ["line 3", "column '3'"]),
        (GENERAL, "2 2 1\n1 1 1 5\n", ["line 3", "'1 1 1 5'"]),
        (GENERAL, "2 2 1\n1 1 1,234\n", ["line 3", "'decimal'"]),
        ("coordinate integer general", "2 2 1\n1 1 1.5\n", ["line 3", "not an integer"]),
        ("coordinate real symmetric", "2 3 0\n", ["line 2", "no symmetry"]),
        ("coordinate real symmetric", "2 2 3\n1 1 1\n2 1 1\n1 2 1\n", ["line 4 and line 5", "duplicates"]),
        ("coordinate real skew-symmetric", "2 2 1\n1 1 1\n", ["line 3", "diagonal"]),
        ("array real general", "2 2\n1 2\n3 4\n", ["line 3", "one value"]),
    ] {
        refuses(market(kind, body), &[], &parts);
    }
}

#[test]
fn text_above_a_banner_is_refused_until_it_is_skipped() {
    let text = format!("From the lab\n{}", market(GENERAL, "2 2 1\n1 1 3\n"));
    refuses(&text, &[], &["line 1", "skip_lines"]);
    reads(&text, &[("skip_lines", "1")], "0/0=3");
}

#[test]
fn a_header_that_claims_too_many_entries_is_refused_with_the_size() {
    for text in [market(GENERAL, "9 9 1000000000000\n1 1 1\n"), market("array real general", "1000000 1000000\n1\n")] {
        let Err(Error::Memory(message)) = parse(text, &[]) else { panic!("no memory error") };
        assert!(message.contains("data.txt: line 2") && message.contains("28000.0 GB"), "{message}");
    }
}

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
fn unicode_is_read_with_or_without_a_byte_order_mark() {
    for text in ["Zoë\t阜\t1.5\r\n", "\u{feff}Zoë\t阜\t1.5\r\n"] {
        reads(text, &[], "Zoë/阜=1.5");
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(unit).collect();
            reads(&bytes, &[], "Zoë/阜=1.5");
            refuses(&bytes[..bytes.len() - 5], &[], &["line 1", "UTF-16"]);
        }
    }
}

#[test]
fn a_code_page_must_be_named_only_if_an_id_depends_on_it() {
    reads(b"Employ\xe9,Film,Note,Avis\n1,2,3,g\xe9nial\n", &[], "1/2=3");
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
    for last in ["Total,,1.5", "Total,all,1.5", "#3,10,1", "# 3,10,1"] {
        refuses(format!("{CLEAN}{last}\n"), &[], &["line 4", "remove the line"]);
    }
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
fn a_file_with_a_damaged_banner_is_not_taken_for_a_table() {
    refuses("%%MatrixMarkt matrix coordinate real general\n3 3 9\n1 1 1\n", &[], &["line 1", "%%MatrixMarket"]);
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

#[test]
fn a_written_matrix_reads_back_bit_for_bit() {
    let (path, values) = (scratch("matrix.mtx"), [0.1, -0.0, f64::MAX, 5e-324, 1.0 / 3.0, -1.234]);
    write_matrix(&path, 2, 3, &values).unwrap();
    let back = read_observations(&path, &Options::default()).unwrap();
    assert_eq!((back.shape(), back.count()), ((2, 3), 6));
    assert!(back.iter().all(|o| o.value.to_bits() == values[o.row + 2 * o.col].to_bits()));
}

#[test]
fn an_empty_matrix_is_written_with_its_shape() {
    let path = scratch("empty.mtx");
    for (rows, cols, kind) in [(3, 0, "array real general"), (0, 1, "array real symmetric")] {
        write_matrix(&path, rows, cols, &[]).unwrap();
        assert_eq!(std::fs::read_to_string(&path).unwrap(), market(kind, &format!("{rows} {cols}\n")));
    }
}

#[test]
fn a_failed_write_is_an_error() {
    assert!(matches!(write_matrix(&scratch("wrong.mtx"), 2, 2, &[1.0]), Err(Error::Invalid(_))));
    assert!(matches!(write_matrix(&scratch("wrong.mtx"), 1, 1, &[f64::NAN]), Err(Error::Invalid(_))));
    assert!(matches!(write_ids(&scratch("absent/ids.csv"), &[]), Err(Error::Io(_))));
    if cfg!(target_os = "linux") {
        assert!(matches!(write_matrix(Path::new("/dev/full"), 1, 1, &[1.0]), Err(Error::Io(_))));
    }
}

#[test]
fn ids_are_written_as_typed_unless_a_spreadsheet_would_run_them() {
    let written = |ids: &[&str]| {
        write_ids(&scratch("ids.csv"), &ids.iter().map(|&id| id.into()).collect::<Vec<_>>()).unwrap();
        std::fs::read_to_string(scratch("ids.csv")).unwrap()
    };
    assert_eq!(written(&["007", "1e5", "-5", "-", "'tis"]), "007\n1e5\n-5\n-\n'tis\n");
    assert_eq!(written(&["=1+1", "@a", "-a", "+1+1", "'=a"]), "'=1+1\n'@a\n'-a\n'+1+1\n''=a\n");
    assert_eq!(written(&["a,\"b"]).trim_end(), r#""a,""b""#);
    assert_eq!(written(&["é"]), "\u{feff}é\n");
}

#[test]
fn the_raw_ratings_files_equal_their_matrix_market_twins() {
    for (raw, twin, rule, count) in [
        ("filmtrust-ratings.txt", "filmtrust.mtx", "sum", 35_494),
        ("movielens-small-ratings.csv", "movielens-small.mtx", "error", 100_836),
    ] {
        let (Some(raw), Some(twin)) = (shared(raw), shared(twin)) else { continue };
        let [raw, twin] = [raw, twin].map(|path| read_observations(&path, &options(&[("duplicates", rule)])).unwrap());
        assert_eq!((raw.shape(), raw.count()), (twin.shape(), count));
        assert!(triplets(&raw) == triplets(&twin));
    }
}

#[test]
fn every_real_matrix_market_dialect_gives_its_matrix() {
    let Some(folder) = shared("matrix-market") else { return };
    let read = |name: &str| read_observations(&folder.join(format!("{name}.mtx")), &options(&[("duplicates", "sum")]));
    for file in std::fs::read_dir(&folder).unwrap() {
        let file = file.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".mtx") else { continue };
        if name.ends_with("complex") || name.ends_with("pattern") {
            assert!(matches!(read(name), Err(Error::Format(_))), "{name}");
            continue;
        }
        let entries = triplets(&read(name).unwrap());
        // The count, and a sum that changes if a value or its place does. The sums are of the matrices SciPy reads.
        let expected = match name.trim_end_matches("_general") {
            "2col_array" => (6, 385.0),
            "array_skew-symmetric" => (9, -264.0),
            "array_symmetric" => (9, 1116.0),
            "coordinate_skew_symmetric_row" => (4, -80.0),
            "coordinate_symmetric_row" => (5, 650.0),
            "eye3_array" => (9, 15.0),
            "matrix_double" | "matrix_int32" => (3, 9.0),
            "permissive_lines_indented" => (1, 1.0),
            "row_3by4" => (4, 70.0),
            name if name.contains("eye3") => (3, 15.0),
            name if name.contains("nist_ex1") => (8, -1035.745),
            _ => panic!("{name} has no expected result"),
        };
        let sum: f64 = entries.iter().map(|&(row, col, value)| (1 + row + 3 * col) as f64 * value).sum();
        assert!(entries.len() == expected.0 && (sum - expected.1).abs() < 1e-9, "{name}: {entries:?}");
    }
}
