//! The rate of each hot kernel, as a share of this machine's matrix-multiply rate and memory bandwidth.

use std::hint::black_box;

use faer::{Accum, Mat};
use specopt::linalg::dense::product;
use specopt::linalg::panel::Panel;
use specopt::linalg::sparse::ridge::RidgeLines;
use specopt::linalg::sparse::targets::Targets;
use specopt::linalg::vector;
use specopt::runtime::buffer::Recycling;
use specopt::runtime::random::Random;
use specopt::runtime::threads::Threads;

use crate::{fastest, ratings};

fn panel(rows: usize, cols: usize, random: &mut Random) -> Panel {
    Panel::joined(&[&Panel::zeros(rows, 0)], cols, random)
}

/// Flops a second in the best of many 600 x 600 products, and bytes a second in the best of many sums over 512 MB.
fn peaks(threads: &Threads) -> (f64, f64) {
    let (a, mut out) = (Mat::full(600, 600, 0.5), Mat::zeros(600, 600));
    let multiply = fastest(500, || product::multiply(threads, out.as_mut(), Accum::Replace, a.as_ref(), a.as_ref()));
    let array = vec![1.0; 1 << 26];
    let read = fastest(40, || threads.map(array.chunks(1 << 22), |part| black_box(vector::dot(part, part))));
    (2.0 * 600f64.powi(3) / multiply, 8.0 * array.len() as f64 / read)
}

pub fn run() -> specopt::Result<()> {
    let (threads, random, _recycling) = (&Threads::new(0), &mut Random::new(1), Recycling::begin());
    let (flops, bandwidth) = peaks(threads);
    println!("Matrix multiply: {:.0} GFlop/s. Memory: {:.0} GB/s.\n", flops / 1e9, bandwidth / 1e9);
    println!("| Size, observations, rank | Kernel | ms | Of multiply | Of bandwidth |\n|---|---|---|---|---|");
    for (rows, cols, count, rank) in
        [(500, 10_000, 400_000, 48), (600, 10_000, 80_000, 56), (50_000, 200_000, 10_000_000, 16)]
    {
        let observations = ratings(rows, cols, count)?;
        let (sparse, count) = (observations.sparse(), observations.count() as f64);
        let (short, long, narrow) = (panel(rows, rank, random), panel(cols, rank, random), panel(rows, 8, random));
        let (values, ones, mix) = (&sparse.values, vec![1.0; rank], Mat::full(rank, rank, 0.5));
        let ridge = RidgeLines {
            sparse,
            targets: Targets::plain(&sparse.values),
            weights: &sparse.weights,
            table: &short,
            ridge: &ones,
            steps: 1,
            reduction: 0.0,
            relaxation: &[],
            rough: false,
        };
        let (pass, tall) = (2.0 * count * rank as f64, (cols * rank) as f64);
        // The bytes that must come from memory or go to it if the short panel stays in the cache.
        let streamed = 12.0 * count + 8.0 * tall;
        let report = |name: &str, work: f64, bytes: f64, kernel: &mut dyn FnMut()| {
            let seconds = fastest(if count < 1e6 { 50 } else { 7 }, kernel);
            let (computing, moving) = (100.0 * work / seconds / flops, 100.0 * bytes / seconds / bandwidth);
            let case = format!("{rows} x {cols}, {count:.1e}, {rank}");
            println!("| {case} | {name} | {:.2} | {computing:.0}% | {moving:.0}% |", 1e3 * seconds);
        };
        report("errors", pass, streamed + 8.0 * count, &mut || drop(sparse.errors(threads, &short, &long)));
        report("GᵀU", pass, streamed, &mut || drop(sparse.gather(threads, values, &short)));
        report("GV", pass, streamed, &mut || drop(sparse.scatter(threads, values, &long)));
        let twice = &mut || drop(sparse.gram_times_panel(threads, values, &narrow));
        report("GGᵀ on 8 columns", 32.0 * count, 12.0 * count, twice);
        report("half a sweep", 3.0 * pass, streamed + 8.0 * tall, &mut || drop(ridge.solve(threads, &long, &ones)));
        let rough = &mut || drop(RidgeLines { rough: true, ..ridge }.solve(threads, &long, &ones));
        report("the same in single precision", 3.0 * pass, streamed + 8.0 * tall, rough);
        report("VᵀV", tall * rank as f64, 8.0 * tall, &mut || drop(long.gram(threads)));
        report("V rotated", 2.0 * tall * rank as f64, 16.0 * tall, &mut || drop(long.times(threads, mix.as_ref())));
    }
    Ok(())
}
