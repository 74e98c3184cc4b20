//! Saved folders: reopening them, damage, and writes that fail.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use specopt::io::{
    Saved, SavedRobustPca, read_completion, read_result, write_completion, write_completion_in_steps, write_robust_pca,
    write_solution,
};
use specopt::{Error, Ids, Monitor, Options, Outcome, robust_pca, robust_pca_complex};

use crate::models::{KINDS, STORED, bits, entries, fit, identity, rows_of, scratch, small};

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
fn a_robust_pca_keeps_its_sparse_part_and_its_units() {
    let entry = |k: usize| ((k % 60 + 1) * (k / 60 + 1)) as f64 + if k.is_multiple_of(37) { 900.0 } else { 0.0 };
    let data: Vec<f64> = (0..60 * 30).map(entry).collect();
    let options = Options::default().with("scale", "both").unwrap();
    assert!(matches!(robust_pca(30, 30, &data, &options, Monitor::default()), Err(Error::Invalid(_))));
    let real = robust_pca(60, 30, &data, &options, Monitor::default());
    for split in [real, robust_pca_complex(30, 30, &data, &options, Monitor::default())] {
        let (split, folder) = (SavedRobustPca::try_from(split.unwrap()).unwrap(), scratch("split"));
        write_robust_pca(&folder, &split).unwrap();
        let Saved::RobustPca(opened) = read_result(&folder).unwrap() else { panic!("it opens as another kind") };
        assert!(split.units.is_some() && split.sparse.iter().any(|&error| error != 0.0));
        assert_eq!(
            (opened.sparse, opened.units, opened.sparse_weight),
            (split.sparse, split.units, split.sparse_weight)
        );
        write_completion(&folder, &small("weight=1")).unwrap();
        assert!(!folder.join("specopt-sparse.mtx").exists());
    }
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
    fs::write(new.join("specopt-model.txt"), "version: 4\n").unwrap();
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
