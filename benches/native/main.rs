//! Measurements that need no peer: `cargo bench --bench native -- PART`. benches/bench.py runs the usual ones.

mod callbacks;
mod dense;
mod kernels;
mod scaling;

use std::hint::black_box;
use std::time::Instant;

use specopt::runtime::random::Random;
use specopt::{Observation, Observations, Options, Result};

/// The rank of the generated ratings.
const RANK: usize = 10;

/// The least time of several runs, which is the one that other programs disturbed least.
fn fastest<R>(runs: usize, mut task: impl FnMut() -> R) -> f64 {
    let timed = |_| {
        let began = Instant::now();
        black_box(task());
        began.elapsed().as_secs_f64()
    };
    (0..runs).map(timed).fold(f64::INFINITY, f64::min)
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// About `count` entries, at random places, of a matrix of rank 10 and unit variance plus noise of size 0.1.
fn ratings(rows: usize, cols: usize, count: usize) -> Result<Observations> {
    let mut random = Random::new(1);
    let (left, right) = (&random.normals(rows * RANK), &random.normals(cols * RANK));
    let missing = (1.0 - count as f64 / (rows * cols) as f64).ln();
    let entries = || {
        let (mut random, mut next) = (Random::new(2), 0);
        std::iter::from_fn(move || {
            let at = next + ((1.0 - random.uniform()).ln() / missing) as usize;
            next = at + 1;
            let (row, col) = (at / cols, at % cols);
            (row < rows).then(|| {
                let signal: f64 = (0..RANK).map(|k| left[row * RANK + k] * right[col * RANK + k]).sum();
                Observation { row, col, value: signal / (RANK as f64).sqrt() + 0.1 * random.normal(), weight: 1.0 }
            })
        })
    };
    Observations::collect((rows, cols), entries, |k| format!("entry {k}"), &Options::default())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["callbacks"] => callbacks::run(),
        ["kernels"] => kernels::run(),
        ["dense", path, start] => dense::run(path, start == "settled"),
        ["solve", ref sizes @ ..] => scaling::run(sizes),
        ["complete", ref sizes @ ..] => scaling::run_default_call(sizes),
        _ => {
            println!(
                "usage: cargo bench --bench native -- callbacks | kernels | dense FILE settled|random | solve|complete ROWS COLS OBSERVATIONS THREADS"
            );
            Ok(())
        }
    }
}
