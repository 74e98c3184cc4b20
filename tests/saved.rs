//! Saved models: reopening, writes that fail, predictions by id, and new rows.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use specopt::io::{
    Saved, parse_observations, predict_file, read_completion, read_observations, read_result, write_best_columns,
    write_completion, write_completion_in_steps, write_solution,
};
use specopt::linalg::panel::Panel;
use specopt::runtime::random::Random;
use specopt::{Completion, Error, Ids, Monitor, Observations, Options, Outcome, complete, robust_pca};

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored-1.0");

type Observe = fn(usize, usize, f64) -> f64;
type Triplets = Vec<(usize, usize, f64)>;

fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("saved").join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Every file in and below a folder.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            found.extend(contents(&entry.path()).into_iter().map(|(inner, bytes)| (name.join(inner), bytes)));
        } else {
            found.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    found
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => fs::write(to.join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap(),
        }
    }
}

/// Entries of rank 2 with row effects and noise, a third of them missing, as `observe(row, col, sum)` shows them.
fn entries(rows: usize, cols: usize, observe: Observe) -> [Triplets; 2] {
    let random = &mut Random::new(1);
    let [u, v, noise, chance] =
        [(rows, 3), (cols, 2), (rows, cols), (rows, cols)].map(|(m, n)| Panel::gaussian(m, n, random));
    let sum = |i: usize, j: usize| u.row(i)[0] * v.row(j)[0] + u.row(i)[1] * v.row(j)[1] + 0.5 * u.row(i)[2];
    let all = (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j)));
    let all = all.map(|(i, j)| (i, j, observe(i, j, sum(i, j) + 0.5 * noise.row(i)[j])));
    let (seen, held) = all.partition(|&(i, j, _)| chance.row(i)[j] < 0.43);
    [seen, held]
}

/// These rows of the entries, numbered from 0.
fn rows_of(entries: &Triplets, rows: std::ops::Range<usize>, cols: usize) -> Observations {
    let kept: Triplets = entries.iter().filter(|e| rows.contains(&e.0)).map(|e| (e.0 - rows.start, e.1, e.2)).collect();
    Observations::new(rows.len(), cols, &kept, &Options::default()).unwrap()
}

fn fit(data: &Observations, settings: &str) -> Completion {
    let settings = settings.split_whitespace().map(|setting| setting.split_once('=').unwrap());
    let options = settings.fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap());
    complete(data, &options.with("threads", 1).unwrap(), Monitor::default()).unwrap()
}

fn small(settings: &str) -> Completion {
    fit(&rows_of(&entries(8, 5, |_, _, sum| sum)[0], 0..8, 5), settings)
}

/// The bits of every prediction in the first rows, and of those for lines never seen.
fn bits(model: &Completion, rows: usize) -> Vec<u64> {
    let lines = |count: usize| (0..count).map(Some).chain([None]);
    lines(rows).flat_map(|i| lines(model.shape().1).map(move |j| model.predict(i, j).to_bits())).collect()
}

fn identity(model: &Completion) -> (Vec<u64>, Option<Ids>) {
    (bits(model, model.shape().0), model.ids.as_deref().cloned())
}

/// Each kind of model, as its options and what its data shows.
const KINDS: [(&str, Observe); 9] = [
    ("scale=none weight=3 penalty=log-sum shape=2", |_, _, sum| sum),
    ("scale=none weight=3 clip=true solver=ecg", |_, _, sum| sum),
    ("scale=none weight=40 penalty=nuclear-ball center=none", |_, _, sum| sum),
    ("weight=2 loss=huber huber_threshold=0.5", |_, _, sum| sum),
    ("weight=5 loss=poisson", |_, _, sum| (0.5 * sum).exp().round()),
    ("weight=1.5 loss=logistic", |_, _, sum| f64::from(sum > 0.0)),
    ("weight=3 scale=columns", |_, j, sum| (j * j) as f64 * sum + 7.0),
    ("weight=3 scale=rows", |i, _, sum| (i * i) as f64 * sum + 7.0),
    ("weight=1e6 scale=none", |_, _, sum| sum),
];

#[test]
fn every_kind_of_model_reopens_with_the_same_bits_before_and_after_new_rows() {
    let folder = scratch("kinds");
    for (settings, observe) in KINDS {
        let [seen, _] = entries(46, 20, observe);
        let mut model = fit(&rows_of(&seen, 0..40, 20), settings);
        for rows in [40, 43] {
            write_completion(&folder, &model).unwrap();
            let opened = read_completion(&folder).unwrap();
            assert_eq!(identity(&opened), identity(&model), "{settings}");
            assert_eq!((opened.solution.residual, &opened.choices), (model.solution.residual, &model.choices));
            assert_eq!(opened.best_columns(rows - 1, 3), model.best_columns(rows - 1, 3));

            let new = rows_of(&seen, rows..rows + 3, 20);
            let larger = opened.fold_in(&new).unwrap();
            assert_eq!(bits(&larger, rows), bits(&model, rows), "{settings}");
            let expected: Vec<f64> = (0..60).map(|k| larger.predict(Some(rows + k % 3), Some(k / 3))).collect();
            assert_eq!(model.predict_new_rows(&new).unwrap(), expected, "{settings}");
            assert_eq!((larger.solution.outcome, larger.solution.residual), (Outcome::Uncertified, f64::INFINITY));
            model = larger;
        }
    }
}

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

#[test]
fn a_result_of_another_kind_reopens() {
    let data: Vec<f64> = (0..120).map(|k| ((k % 12) * (k / 12)) as f64).collect();
    let solution = robust_pca(12, 10, &data, &Options::default(), Monitor::default()).unwrap().solution;
    let folder = scratch("other");
    write_completion(&folder, &small("weight=1")).unwrap();
    write_solution(&folder, &solution).unwrap();
    let Saved::Solution(opened) = read_result(&folder).unwrap() else { panic!("the earlier biases leaked") };
    assert!((0..120).all(|k| opened.estimate.entry(k % 12, k / 12) == solution.estimate.entry(k % 12, k / 12)));
    assert!(!folder.join("mean.mtx").exists());
}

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

#[test]
fn a_missing_or_cut_file_or_a_newer_version_is_an_error() {
    let old = scratch("cut-old");
    copy(STORED.as_ref(), &old);
    let new = scratch("cut-new");
    write_completion(&new, &small("weight=0.5 scale=columns solver=ecg")).unwrap();
    for folder in [&old, &new] {
        for (name, bytes) in contents(folder) {
            let name = name.to_str().unwrap();
            if ["ratings.csv", ".gitattributes"].contains(&name) {
                continue;
            }
            let is_refused = || read_result(folder).err().is_some_and(|error| error.to_string().contains(name));
            for length in 0..bytes.len() {
                fs::write(folder.join(name), &bytes[..length]).unwrap();
                assert!(is_refused(), "{name} cut to {length}");
            }
            fs::remove_file(folder.join(name)).unwrap();
            assert!(is_refused(), "{name} missing");
            fs::write(folder.join(name), bytes).unwrap();
        }
        assert!(read_result(folder).is_ok());
    }
    fs::write(new.join("specopt-model.txt"), "version: 2\n").unwrap();
    assert!(matches!(read_result(&new), Err(Error::Format(message)) if message.contains("newer")));
}

#[test]
fn a_write_that_fails_or_is_killed_at_any_step_leaves_one_whole_model() {
    let model = small("weight=0.5 scale=columns");
    let versioned = scratch("versioned");
    write_completion(&versioned, &read_completion(STORED.as_ref()).unwrap()).unwrap();
    fs::write(versioned.join("ratings.csv"), "mine").unwrap();
    for start in [Path::new(STORED), &versioned] {
        let earlier = identity(&read_completion(start).unwrap());
        let finished = scratch("finished");
        copy(start, &finished);
        write_completion(&finished, &model).unwrap();
        let (before, after) = (contents(start), contents(&finished));
        assert!(!finished.join("row_ids.csv").exists());
        assert_eq!(after[Path::new("ratings.csv")], before[Path::new("ratings.csv")]);

        let mut last_failure = 0;
        // A disk that stays broken leaves what a kill does. One that fails once lets the write undo itself.
        for (failing, stays_broken) in (0..60).flat_map(|step| [(step, true), (step, false)]) {
            let folder = scratch("interrupted");
            copy(start, &folder);
            let attempt = |failing: usize| {
                let step = Cell::new(0);
                write_completion_in_steps(&folder, &model, &|| match step.replace(step.get() + 1) {
                    step if step == failing || (stays_broken && step > failing) => Err(std::io::Error::other("full")),
                    _ => Ok(()),
                })
            };
            if attempt(failing).is_ok() {
                assert_eq!(identity(&read_completion(&folder).unwrap()), identity(&model));
                break;
            }
            last_failure = failing;
            assert!(stays_broken || contents(&folder) == before, "step {failing}");
            // The next write is killed too, while it tidies up.
            for _ in 0..4 {
                assert_eq!(identity(&read_completion(&folder).unwrap()), earlier, "step {failing}");
                let top: Vec<_> =
                    contents(&folder).into_iter().filter(|file| !file.0.starts_with(".specopt-write")).collect();
                assert!(
                    [&before, &after].iter().any(|one| top.iter().all(|(name, bytes)| one.get(name) == Some(bytes)))
                );
                assert!(attempt(3).is_err());
            }
            write_completion(&folder, &model).unwrap();
            assert!(contents(&folder) == after, "step {failing}");
        }
        assert!((20..59).contains(&last_failure), "{last_failure}");
    }
}

#[test]
fn a_file_of_the_user_with_a_name_of_the_model_is_neither_read_nor_replaced() {
    let folder = scratch("mine");
    fs::write(folder.join("row_ids.csv"), "mine\n").unwrap();
    for _ in 0..2 {
        write_completion(&folder, &small("weight=1")).unwrap();
    }
    assert!(read_completion(&folder).unwrap().ids.is_none());
    assert!(matches!(write_completion(&folder, &read_completion(STORED.as_ref()).unwrap()), Err(Error::Io(_))));
    assert_eq!(fs::read_to_string(folder.join("row_ids.csv")).unwrap(), "mine\n");
}

#[test]
fn any_id_survives_the_folder() {
    let texts = |ids: &[&str]| ids.iter().map(|&id| id.to_owned()).collect();
    let rows = texts(&["\u{feff}a", "", " b ", "c\nd", "=1+1", "'=1+1", "=\"007\"", "\"q\""]);
    let ids = Ids { rows, cols: texts(&["007", "-5", "-x", "'", "a,b"]) };
    let data = rows_of(&entries(8, 5, |_, _, sum| sum)[0], 0..8, 5).with_ids(ids.clone()).unwrap();
    let folder = scratch("ids");
    write_completion(&folder, &fit(&data, "weight=1")).unwrap();
    assert_eq!(read_completion(&folder).unwrap().ids.as_deref(), Some(&ids));
}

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
