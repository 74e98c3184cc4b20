//! What the tests of saved models share.

use std::fs;
use std::path::{Path, PathBuf};

use specopt::linalg::panel::Panel;
use specopt::runtime::random::Random;
use specopt::{Completion, Ids, Monitor, Observations, Options, complete};

pub const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored-1.0");
pub type Observe = fn(usize, usize, f64) -> f64;
pub type Triplets = Vec<(usize, usize, f64)>;

pub fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("saved").join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// Entries of rank 2 with row effects and noise, a third of them missing, as `observe(row, col, sum)` shows them.
pub fn entries(rows: usize, cols: usize, observe: Observe) -> [Triplets; 2] {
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
pub fn rows_of(entries: &Triplets, rows: std::ops::Range<usize>, cols: usize) -> Observations {
    let kept: Triplets = entries.iter().filter(|e| rows.contains(&e.0)).map(|e| (e.0 - rows.start, e.1, e.2)).collect();
    Observations::new(rows.len(), cols, &kept, &Options::default()).unwrap()
}

pub fn fit(data: &Observations, settings: &str) -> Completion {
    let settings = settings.split_whitespace().map(|setting| setting.split_once('=').unwrap());
    let options = settings.fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap());
    complete(data, &options.with("threads", 1).unwrap(), Monitor::default()).unwrap()
}

pub fn small(settings: &str) -> Completion {
    fit(&rows_of(&entries(8, 5, |_, _, sum| sum)[0], 0..8, 5), settings)
}

/// The bits of every prediction in the first rows, and of those for lines never seen.
pub fn bits(model: &Completion, rows: usize) -> Vec<u64> {
    let lines = |count: usize| (0..count).map(Some).chain([None]);
    lines(rows).flat_map(|i| lines(model.shape().1).map(move |j| model.predict(i, j).to_bits())).collect()
}

pub fn identity(model: &Completion) -> (Vec<u64>, Option<Ids>) {
    (bits(model, model.shape().0), model.ids.as_deref().cloned())
}

/// Each kind of model, as its options and what its data shows.
pub const KINDS: [(&str, Observe); 9] = [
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
