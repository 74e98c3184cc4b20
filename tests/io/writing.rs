//! Writing matrices and ids.

use std::path::Path;

use specopt::io::{read_observations, write_ids, write_matrix};
use specopt::{Error, Options};

use crate::reading::{market, scratch};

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
