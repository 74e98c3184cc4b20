//! What each release stored still opens, and predicts what it did.

use std::fs;
use std::path::Path;

use specopt::io::{Saved, read_completion, read_observations, read_result, write_completion};
use specopt::{Observations, Options, Outcome};

use crate::models::{STORED, identity, scratch};

#[test]
fn a_folder_of_version_1_0_opens_whole() {
    let model = read_completion(STORED.as_ref()).unwrap();
    let ids = model.ids.as_deref().unwrap();
    assert_eq!(ids.rows, ["007", "7", "=1+1", "Zoë", "u1", &"x".repeat(130)]);
    assert_eq!(ids.cols, ["Good, Bad", "The \"End\"", "f1", "f2"]);
    let ratings = read_observations(&Path::new(STORED).join("ratings.csv"), &Options::default()).unwrap();
    let square: f64 =
        ratings.iter().zip(model.predict_observations(&ratings)).map(|(o, p)| (o.value - p).powi(2)).sum();
    // What version 1.0 printed for these ratings.
    assert!(((square / ratings.count() as f64).sqrt() - 0.212811).abs() < 1e-6);
    assert!(model.fold_in(&ratings).err().unwrap().to_string().contains("1.0"));
    assert!(model.best_columns(0, 1).is_err());

    let folder = scratch("again");
    write_completion(&folder, &model).unwrap();
    assert_eq!(identity(&read_completion(&folder).unwrap()), identity(&model));
}

const STORED_1_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored-1.1");
const STORED_BYTES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored-bytes-1");
const COMPLETIONS: [&str; 5] = ["clipped", "huber", "logistic", "poisson", "scaled"];
const OTHERS: [&str; 4] = ["phase", "robust", "solve", "symmetric"];
/// The row that was given to each completion.
const NEW_ROW: [f64; 5] = [1.0, f64::NAN, 0.0, 1.0, f64::NAN];

/// Compares values, column by column, with those that version 1.1 gave. Another platform's exp may round otherwise.
fn assert_as_recorded(found: &[f64], name: &str) {
    assert_as_in_file(found, &format!("{STORED_1_1}/{name}.txt"));
}

fn assert_as_in_file(found: &[f64], name: &str) {
    let text = fs::read_to_string(name).unwrap();
    let recorded: Vec<f64> = text.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(found.len(), recorded.len(), "{name}");
    for (found, recorded) in found.iter().zip(recorded) {
        assert!((found - recorded).abs() <= 1e-12 * (1.0 + recorded.abs()), "{name}: {found} was {recorded}");
    }
}

fn assert_predicts_as_recorded(result: &Saved, name: &str) {
    let estimate = &result.solution().estimate;
    let (rows, cols) = estimate.geometry().shape();
    let predict = |k: usize| match result {
        Saved::Completion(model) => model.predict(Some(k % rows), Some(k / rows)),
        _ => estimate.entry(k % rows, k / rows),
    };
    assert_as_recorded(&(0..rows * cols).map(predict).collect::<Vec<_>>(), name);
    assert_eq!(result.solution().outcome, Outcome::Converged, "{name}");
    assert_eq!(matches!(result, Saved::Completion(_)), COMPLETIONS.contains(&name), "{name}");
    if let Saved::Completion(model) = result {
        let row = Observations::from_dense(1, 5, &NEW_ROW, None).unwrap();
        assert_as_recorded(&model.predict_new_rows(&row).unwrap(), &format!("{name}-new-row"));
    }
}

#[test]
fn every_kind_of_folder_of_version_1_1_predicts_what_it_did() {
    for name in COMPLETIONS.into_iter().chain(OTHERS) {
        assert_predicts_as_recorded(&read_result(&Path::new(STORED_1_1).join(name)).unwrap(), name);
    }
    let model = read_completion(&Path::new(STORED_1_1).join("clipped")).unwrap();
    assert_eq!(model.ids.as_deref().unwrap().cols, ["007", "=1+1", "Good, Bad", "Zoë", "f1"]);
}

#[test]
fn bytes_of_format_1_predict_what_they_did() {
    for name in ["clipped", "scaled", "phase", "robust", "solve"] {
        let result = specopt::io::from_bytes(&fs::read(format!("{STORED_BYTES}/{name}.bin")).unwrap()).unwrap();
        assert_predicts_as_recorded(&result, name);
        assert_eq!(matches!(result, Saved::RobustPca(_)), name == "robust");
        assert_eq!(matches!(result, Saved::PhaseRetrieval(_)), name == "phase");
    }
}

const STORED_1_2: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored-1.2");

fn assert_as_in_1_2(found: &[f64], name: &str) {
    assert_as_in_file(found, &format!("{STORED_1_2}/{name}.txt"));
}

#[test]
fn folders_and_bytes_of_version_1_2_predict_what_they_did() {
    for name in ["words", "draws", "ordered", "complex", "constrained"] {
        let bytes = specopt::io::from_bytes(&fs::read(format!("{STORED_1_2}/{name}.bin")).unwrap()).unwrap();
        for result in [bytes, read_result(&Path::new(STORED_1_2).join(name)).unwrap()] {
            let estimate = &result.solution().estimate;
            let (rows, cols) = estimate.geometry().shape();
            let Saved::Completion(model) = &result else {
                assert_as_in_1_2(
                    &(0..rows * cols).map(|k| estimate.entry(k % rows, k / rows)).collect::<Vec<_>>(),
                    name,
                );
                continue;
            };
            let parts = |k: usize| <[f64; 2]>::from(model.predict_complex(Some(k % rows), Some(k / rows)));
            let found = (0..rows * model.data_cols())
                .flat_map(|k| parts(k).into_iter().take(1 + usize::from(model.is_complex())));
            assert_as_in_1_2(&found.collect::<Vec<_>>(), name);
        }
    }
}

#[test]
fn models_of_version_1_2_fill_and_impute_as_they_did() {
    let (stored, options) = (Path::new(STORED_1_2), Options::default());
    let open = |name: &str| read_completion(&stored.join(name)).unwrap();
    let out = scratch("filled").join("words.csv");
    specopt::io::fill_table(&open("words"), &stored.join("words.csv"), &options, &out).unwrap();
    assert_eq!(fs::read_to_string(out).unwrap(), fs::read_to_string(stored.join("words-filled.csv")).unwrap());
    assert_as_in_1_2(&open("draws").imputation(1, 2).unwrap(), "draws-imputation");
    let gap = f64::NAN;
    let rows = Observations::from_dense(3, 4, &[5., gap, 6., gap, gap, 62., 7., gap, 10., 8., gap, gap], None).unwrap();
    assert_as_in_1_2(&open("ordered").fill(&rows, &options).unwrap().values, "ordered-new-rows");
}
