//! Folding new rows into a model.

use std::path::Path;

use specopt::io::{parse_observations, read_observations};
use specopt::{Completion, Options};

use crate::models::{KINDS, STORED, bits, entries, fit, rows_of, small};

#[test]
fn a_training_row_that_is_folded_in_gets_the_fit_that_it_had() {
    for (settings, observe) in KINDS {
        let data = rows_of(&entries(40, 20, observe)[0], 0..40, 20);
        // The effects are settled only roughly, so without them the match is far closer.
        for (center, share) in [("center=none", 1e-4), ("", 0.03)] {
            let model = fit(&data, &format!("{settings} tol=1e-7 {center}"));
            let again = model.predict_new_rows(&data).unwrap();
            let own: Vec<f64> = (0..800).map(|k| model.predict(Some(k % 40), Some(k / 40))).collect();
            let gap: f64 = own.iter().zip(&again).map(|(a, b)| (a - b).powi(2)).sum();
            let size: f64 = own.iter().map(|a| a * a).sum();
            assert!(gap <= share * share * size, "{settings} {center}: {}", (gap / size).sqrt());
        }
    }
}

#[test]
fn new_rows_predict_within_half_a_percent_of_training_on_them() {
    let [seen, held] = entries(1200, 30, |_, _, sum| sum);
    let held = || held.iter().filter(|e| e.0 >= 1080);
    let error = |model: &Completion| held().map(|e| (model.predict(Some(e.0), Some(e.1)) - e.2).powi(2)).sum::<f64>();
    let trained = fit(&rows_of(&seen, 0..1200, 30), "scale=none");
    let folded = fit(&rows_of(&seen, 0..1080, 30), "scale=none").fold_in(&rows_of(&seen, 1080..1200, 30)).unwrap();
    let ratio = (error(&folded) / error(&trained)).sqrt();
    assert!(ratio < 1.005, "{ratio}");
}

#[test]
fn rows_from_a_file_are_matched_by_id_or_by_number() {
    let parse = |text: &str| parse_observations(text.as_bytes(), "new", &Options::default()).unwrap();
    let model =
        fit(&read_observations(&Path::new(STORED).join("ratings.csv"), &Options::default()).unwrap(), "weight=1");
    let larger = model.fold_in(&parse("user,film,rating\nu1,f1,1\nada,f2,5\nada,novel,2\n")).unwrap();
    assert_eq!((larger.shape(), larger.row_of("ada"), larger.solution.warnings.len()), ((7, 4), Some(6), 2));
    assert_eq!(bits(&larger, 6), bits(&model, 6));
    let mut best: Vec<usize> = larger.best_columns(6, 9).unwrap().iter().map(|best| best.0).collect();
    assert!(best.is_sorted_by_key(|&col| -larger.predict(Some(6), Some(col))));
    best.push(model.col_of("f2").unwrap());
    best.sort_unstable();
    assert_eq!(best, [0, 1, 2, 3]);
    assert!(model.fold_in(&parse("user,film,rating\nf1,ada,1\n")).is_err());

    let model = small("weight=1");
    let larger =
        model.fold_in(&parse("%%MatrixMarket matrix coordinate real general\n10 5 2\n1 1 9\n10 2 9\n")).unwrap();
    assert_eq!((larger.shape(), bits(&larger, 8)), ((10, 5), bits(&model, 8)));
    assert!(larger.predict(Some(9), Some(1)) > larger.predict(Some(8), Some(1)));
}
