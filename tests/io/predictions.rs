//! Predictions for a file of pairs.

use std::fs;
use std::path::Path;

use specopt::Options;
use specopt::io::{predict_file, read_observations, write_best_columns};

use crate::models::{STORED, fit, scratch};

#[test]
fn pairs_are_predicted_in_their_order_and_the_output_reads_back() {
    let options = &Options::default();
    let model = fit(&read_observations(&Path::new(STORED).join("ratings.csv"), options).unwrap(), "weight=1");
    let folder = scratch("pairs");
    let (pairs, out) = (folder.join("pairs.csv"), folder.join("out.csv"));
    let at = |row: &str, col: &str| model.predict(model.row_of(row), model.col_of(col));
    let expected = format!(
        "row,column,prediction\nnobody,none,{:?}\n'=1+1,\"Good, Bad\",{:?}\n007,f1,{2:?}\n007,f1,{2:?}\n",
        model.biases.mean,
        at("=1+1", "Good, Bad"),
        at("007", "f1")
    );
    for text in [
        "nobody,none\n=1+1,\"Good, Bad\"\n007,f1\n007,f1\n",
        "film\tuser\nnone\tnobody\nGood, Bad\t=1+1\nf1\t007\nf1\t007",
        "who,what,truth\nnobody,none,1\n=\"=1+1\",\"Good, Bad\",2\n=\"007\",f1,\n007,f1,3\n",
        &expected,
    ] {
        fs::write(&pairs, text).unwrap();
        let predicted = predict_file(&model, &pairs, options, &out).unwrap();
        assert_eq!((predicted.pairs, predicted.unseen), (4, 1), "{text}");
        assert_eq!(fs::read_to_string(&out).unwrap(), expected);
    }
    write_best_columns(&model, 4, &out).unwrap();
    let best = read_observations(&out, options).unwrap();
    assert_eq!(best.count() + model.observations().unwrap(), 24);
    assert!(best.iter().map(|o| o.value).eq(model.predict_observations(&best)));
}
