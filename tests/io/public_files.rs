//! Files that others published, which are not in the repository.

use std::path::{Path, PathBuf};

use specopt::Error;
use specopt::io::read_observations;

use crate::reading::{options, triplets};

fn public(name: &str) -> PathBuf {
    Path::new(&std::env::var_os("SPECOPT_DATA").expect("SPECOPT_DATA names the folder of the data")).join(name)
}

#[test]
#[ignore = "needs public data: run `make test-data DATA=DIR`"]
fn the_raw_ratings_files_equal_their_matrix_market_twins() {
    for (raw, twin, rule, count) in [
        ("filmtrust-ratings.txt", "filmtrust.mtx", "sum", 35_494),
        ("movielens-small-ratings.csv", "movielens-small.mtx", "error", 100_836),
    ] {
        let [raw, twin] =
            [raw, twin].map(|name| read_observations(&public(name), &options(&[("duplicates", rule)])).unwrap());
        assert_eq!((raw.shape(), raw.count()), (twin.shape(), count));
        assert!(triplets(&raw) == triplets(&twin));
    }
}

#[test]
#[ignore = "needs public data: run `make test-data DATA=DIR`"]
fn every_real_matrix_market_dialect_gives_its_matrix() {
    let folder = public("matrix-market");
    let read = |name: &str| read_observations(&folder.join(format!("{name}.mtx")), &options(&[("duplicates", "sum")]));
    for file in std::fs::read_dir(&folder).unwrap() {
        let file = file.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".mtx") else { continue };
        if name.ends_with("complex") {
            assert!(read(name).unwrap().complex_values().eq([(1.0, 0.0); 3]), "{name}");
            continue;
        }
        if name.ends_with("pattern") {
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
