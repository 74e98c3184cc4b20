//! Reading Matrix Market files.

use specopt::Error;

use crate::reading::{GENERAL, market, parse, reads, refuses};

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
        ("coordinate complex general", "1 1 1\n1 1 1\n", ["line 3", "two parts"]),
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
fn a_file_with_a_damaged_banner_is_not_taken_for_a_table() {
    refuses("%%MatrixMarkt matrix coordinate real general\n3 3 9\n1 1 1\n", &[], &["line 1", "%%MatrixMarket"]);
}
