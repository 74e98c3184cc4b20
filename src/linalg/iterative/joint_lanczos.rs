//! The proof of `lanczos` that no eigenvalue is above a threshold, from several independent starts at once.
//!
//! It fails only if every start is all but orthogonal to the top eigenvector, so each run may take a far greater risk, and ends
//! in about a third of the steps. A product with a narrow block costs little more than one with a vector.

use crate::error::Result;
use crate::linalg::iterative::lanczos::{Budget, Growth, MOST_STEPS, RISK};
use crate::linalg::panel::Panel;
use crate::runtime::random::Random;

/// The runs, which fill a panel's rows.
const RUNS: usize = 8;

/// Whether that was proved, for a symmetric operator on blocks of n rows.
pub fn proves_none_above(
    operator: &dyn Fn(&Panel) -> Result<Panel>,
    (n, threshold): (usize, f64),
    budget: &Budget,
    random: &mut Random,
) -> Result<bool> {
    let needed = (n as f64).sqrt().ln() - RISK.ln() / RUNS as f64;
    let start = Panel::gaussian(n, RUNS, random);
    let mut current = start.scaled(&column_products(&start, &start).map(|square| square.sqrt().recip()));
    let mut previous = Panel::zeros(n, RUNS);
    let mut betas = [0.0; RUNS];
    let mut growths = [Growth::at(threshold); RUNS];
    let mut are_proved = [false; RUNS];
    for _ in (0..MOST_STEPS).take_while(|_| !budget.is_spent()) {
        budget.spend_step();
        let mut next = operator(&current)?;
        subtract(&mut next, &betas, &previous);
        let alphas = column_products(&current, &next);
        subtract(&mut next, &alphas, &current);
        betas = column_products(&next, &next).map(f64::sqrt);
        for run in 0..RUNS {
            let Some(growth) = growths[run].after(alphas[run], betas[run]).filter(|_| betas[run] > 0.0) else {
                return Ok(false);
            };
            growths[run] = growth;
            are_proved[run] |= growth.logarithm >= needed;
        }
        if !are_proved.contains(&false) {
            return Ok(true);
        }
        previous = std::mem::replace(&mut current, next.scaled(&betas.map(f64::recip)));
    }
    Ok(false)
}

fn rows(panel: &Panel) -> &[[f64; RUNS]] {
    assert_eq!(panel.stride(), RUNS);
    panel.data().as_chunks().0
}

/// The inner product of each column of a with the same of b.
fn column_products(a: &Panel, b: &Panel) -> [f64; RUNS] {
    let mut sums = [0.0; RUNS];
    rows(a).iter().zip(rows(b)).for_each(|(a, b)| (0..RUNS).for_each(|run| sums[run] += a[run] * b[run]));
    sums
}

/// a −= b·diag(scales).
fn subtract(a: &mut Panel, scales: &[f64; RUNS], b: &Panel) {
    for (a, b) in a.data_mut().as_chunks_mut::<RUNS>().0.iter_mut().zip(rows(b)) {
        (0..RUNS).for_each(|run| a[run] -= scales[run] * b[run]);
    }
}
