//! The sparse kernels against naive loops, at the vector width of each instruction set, whatever this processor has.
//! How a row is cut into tiles depends on the width, and only AVX-512's gives tiles of an odd size.

mod linalg;

use specopt::runtime;

mod error {
    pub use specopt::Result;
}

use linalg::panel::Panel;
use linalg::single::Single;
use linalg::sparse::factor_hessian::FactorHessian;
use linalg::sparse::matrix::Sparse;
use linalg::sparse::ridge::RidgeLines;
use linalg::sparse::simd::{WIDTH, Width};
use linalg::sparse::targets::Targets;
use runtime::random::Random;
use runtime::threads::Threads;

const EXTENT: usize = 45;
const LINES: usize = 10;
/// Rows of 1 to 26 cache lines, in `f64`. That gives every size of tile, in `f32` too, and rows of several.
const LARGEST_RANK: usize = 26 * 8;

struct Entry {
    line: usize,
    place: usize,
    value: f64,
    weight: f64,
}

/// From an empty line to a full one, in the order of a [`Sparse`].
fn entries(random: &mut Random) -> Vec<Entry> {
    let mut entries = Vec::new();
    for line in 0..LINES {
        for place in 0..EXTENT {
            if random.uniform() < line as f64 / (LINES - 1) as f64 {
                entries.push(Entry { line, place, value: random.normal(), weight: 0.5 + random.uniform() });
            }
        }
    }
    entries
}

fn rows(panel: &Panel) -> Vec<Vec<f64>> {
    (0..panel.rows()).map(|i| panel.row(i)[..panel.cols()].to_vec()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The product of `table` and the sparse matrix with these rows, columns and values.
fn naive_product(
    height: usize,
    matrix: impl Iterator<Item = (usize, usize, f64)>,
    table: &[Vec<f64>],
) -> Vec<Vec<f64>> {
    let mut product = vec![vec![0.0; table[0].len()]; height];
    for (i, j, value) in matrix {
        product[i].iter_mut().zip(&table[j]).for_each(|(sum, entry)| *sum += value * entry);
    }
    product
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, rank: usize) {
    assert_eq!(found.len(), expected.len());
    let gap: Vec<f64> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    let error = (dot(&gap, &gap) / dot(expected, expected)).sqrt();
    assert!(error <= tolerance, "off by {error} at rank {rank}");
}

fn check_products(entries: &[Entry], sparse: &Sparse, short: &Panel, long: &Panel) {
    let (threads, rank) = (&Threads::new(1), short.cols());
    let (a, b) = (rows(short), rows(long));
    let transposed =
        |table: &[Vec<f64>]| naive_product(LINES, entries.iter().map(|e| (e.line, e.place, e.value)), table);
    let direct = |table: &[Vec<f64>]| naive_product(EXTENT, entries.iter().map(|e| (e.place, e.line, e.value)), table);

    let predictions: Vec<f64> = entries.iter().map(|e| dot(&a[e.place], &b[e.line])).collect();
    assert_close(&sparse.predictions(threads, short, long), &predictions, 1e-13, rank);
    let errors: Vec<f64> = entries.iter().zip(&predictions).map(|(e, x)| e.weight * (x - e.value)).collect();
    assert_close(&sparse.errors(threads, short, long).0, &errors, 1e-13, rank);

    let gathered = sparse.gather(threads, &sparse.values, short);
    assert_close(&rows(&gathered).concat(), &transposed(&a).concat(), 1e-13, rank);
    let scattered = sparse.scatter(threads, &sparse.values, long);
    assert_close(&rows(&scattered).concat(), &direct(&b).concat(), 1e-13, rank);
    let gram_times = sparse.gram_times_panel(threads, &sparse.values, short);
    assert_close(&rows(&gram_times).concat(), &direct(&transposed(&a)).concat(), 1e-13, rank);
}

/// The Hessian's product is the change of the gradient of ½ Σ weight·(ABᵀ − value)² along the direction.
fn check_hessian(entries: &[Entry], sparse: &Sparse, rank: usize, random: &mut Random) {
    let threads = &Threads::new(1);
    let factors = Panel::gaussian(EXTENT + LINES, rank, random);
    let direction = Panel::gaussian(EXTENT + LINES, rank, random);
    let errors_and_gradient = |step: f64| {
        let mut moved = factors.clone();
        linalg::vector::add_scaled(moved.data_mut(), step, direction.data());
        let x = rows(&moved);
        let errors: Vec<f64> =
            entries.iter().map(|e| e.weight * (dot(&x[e.place], &x[EXTENT + e.line]) - e.value)).collect();
        let both_ways = |(e, &g): (&Entry, &f64)| [(e.place, EXTENT + e.line, g), (EXTENT + e.line, e.place, g)];
        let gradient = naive_product(EXTENT + LINES, entries.iter().zip(&errors).flat_map(both_ways), &x);
        (errors, gradient.concat())
    };
    let (ahead, behind) = (errors_and_gradient(1e-4).1, errors_and_gradient(-1e-4).1);
    let expected: Vec<f64> = ahead.iter().zip(behind).map(|(ahead, behind)| 0.5 * (ahead - behind) / 2e-4).collect();

    let rounded = |panel: &Panel| Single::rounded(threads, panel, &vec![1.0; rank]);
    let hessian = FactorHessian {
        sparse,
        factors: &rounded(&factors),
        derivatives: (&errors_and_gradient(0.0).0, 0.5),
        curvatures: (&sparse.weights, 0.5),
    };
    let mut image = rounded(&factors);
    hessian.times(threads, &rounded(&direction), &mut image);
    let found: Vec<f64> = (0..EXTENT + LINES).flat_map(|i| image.row(i)[..rank].iter().map(|&x| x.into())).collect();
    assert_close(&found, &expected, 1e-5, rank);
}

/// At the solution, ridge·x = Σ weight·(value − ⟨x, row⟩)·row on each line.
fn check_ridge(entries: &[Entry], sparse: &Sparse, table: &Panel) {
    let (threads, rank) = (&Threads::new(1), table.cols());
    let a = rows(table);
    // As large as the rest of the Hessian, so that a few steps solve it.
    let ridge = (EXTENT + rank) as f64;
    for (rough, tolerance) in [(false, 1e-10), (true, 1e-5)] {
        let lines = RidgeLines {
            sparse,
            targets: Targets::plain(&sparse.values),
            weights: &sparse.weights,
            table,
            ridge: &vec![ridge; rank],
            steps: 20,
            reduction: 1e-4,
            relaxation: &[],
            rough,
        };
        let x = rows(&(0..4).fold(Panel::zeros(LINES, rank), |x, _| lines.solve(threads, &x, &vec![1.0; rank])));
        let pull = |e: &Entry| (e.line, e.place, e.weight * (e.value - dot(&x[e.line], &a[e.place])) / ridge);
        assert_close(&x.concat(), &naive_product(LINES, entries.iter().map(pull), &a).concat(), tolerance, rank);
    }
}

fn check_kernels(width: Width) {
    WIDTH.set(Some(width));
    let random = &mut Random::new(1);
    let entries = entries(random);
    let listed = || entries.iter().map(|e| (e.line, e.place, e.value, e.weight));
    let sparse = Sparse::group((LINES, EXTENT), true, listed).unwrap();
    // Less than a cache line apart, so that every length of row is met, with varied padding.
    for rank in (1..=LARGEST_RANK).step_by(7) {
        let short = Panel::gaussian(EXTENT, rank, random);
        check_products(&entries, &sparse, &short, &Panel::gaussian(LINES, rank, random));
        check_ridge(&entries, &sparse, &short);
        check_hessian(&entries, &sparse, rank, random);
    }
}

#[test]
fn the_plain_kernels_match_naive_loops() {
    check_kernels(Width::Plain);
}

#[test]
fn the_kernels_match_naive_loops_at_the_width_of_neon() {
    check_kernels(Width::Emulated128);
}

#[test]
fn the_kernels_match_naive_loops_at_the_width_of_avx_512() {
    check_kernels(Width::Emulated512);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_avx2_kernels_match_naive_loops() {
    match pulp::x86::V3::try_new() {
        Some(simd) => check_kernels(Width::Avx2(simd)),
        None => eprintln!("skipped: this processor has no AVX2"),
    }
}
