//! One DA-ICG step with f1, f2 and h as callbacks, and how much of it is decomposition and matrix products.

use specopt::linalg::{Recycling, Threads};
use specopt::space::frame::Frame;
use specopt::{Monitor, Options, Penalty, PenaltyKind, Problem, Result, Structure, io, paper_start};

use crate::{fastest, median};

/// The paper's log-sum penalty, WEIGHT·log(1 + s/SHAPE).
const WEIGHT: f64 = 40.0;
const SHAPE: f64 = 0.1;
const STEPS: usize = 8;

/// Prints one line of names and values. The paper's random start has full rank; a `settled` one is where the
/// low-rank path gets from there in 30 steps.
pub fn run(path: &str, settled: bool) -> Result<()> {
    let observations = io::read_observations(path.as_ref(), &Options::default())?;
    let (rows, cols) = observations.shape();
    let mut entries: Vec<(usize, f64)> = observations.iter().map(|o| (o.row + o.col * rows, o.value)).collect();
    entries.sort_by_key(|entry| entry.0);
    let f1 = |x: &[f64], mut gradient: Option<&mut [f64]>| {
        let mut sum = 0.0;
        for &(at, value) in &entries {
            sum += 0.5 * (x[at] - value).powi(2);
            gradient.iter_mut().for_each(|gradient| gradient[at] = x[at] - value);
        }
        Ok(sum)
    };
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_f1(f1);
    problem.set_f2(|s, gradient| {
        for (slope, s) in gradient.unwrap_or_default().iter_mut().zip(s) {
            *slope = -WEIGHT * s / (SHAPE * (SHAPE + s.abs()));
        }
        Ok(s.iter().map(|s| WEIGHT * ((s.abs() / SHAPE).ln_1p() - s.abs() / SHAPE)).sum())
    });
    let prox = |s: &[f64], step: f64, out: &mut [f64]| {
        out.iter_mut().zip(s).for_each(|(out, s)| *out = (s.abs() - step * WEIGHT / SHAPE).max(0.0).copysign(*s));
        Ok(())
    };
    problem.set_h(|s| Ok(s.iter().map(|s| WEIGHT / SHAPE * s.abs()).sum()), prox);
    let start = paper_start(&observations, 0)?;
    problem.set_start(&start)?;
    if settled {
        let mut quick = Problem::new(Structure::SingularValues, rows, cols)?;
        quick.set_observations(&observations)?;
        quick.set_penalty(Penalty::new(PenaltyKind::LogSum, WEIGHT, SHAPE)?);
        quick.set_start(&start)?;
        problem.set_start_estimate(
            &quick.solve(&Options::default().with("iteration_limit", 30)?, Monitor::default())?.estimate,
        )?;
    }
    let solution = problem.solve(&Options::default().with("iteration_limit", STEPS)?, Monitor::default())?;
    let steps = || solution.history.windows(2).map(|pair| pair[1].seconds - pair[0].seconds);
    let (step, best_step) = (median(steps()), steps().fold(f64::INFINITY, f64::min));

    // The decomposition and products alone, on the matrix that one more step would decompose, at the same rank.
    let (mut z, geometry) = (vec![0.0; rows * cols], problem.geometry());
    let (threads, _recycling) = (&Threads::new(0), Recycling::begin());
    solution.estimate.write_x(&mut z)?;
    entries.iter().for_each(|&(at, value)| z[at] = value);
    let algebra = || {
        let frame = Frame::new(threads, geometry, &z, true).ok()?;
        let basis = frame.basis(threads, geometry, &z, |k| k < solution.rank)?;
        // Once for Y, and once for the inner solver's part of V.
        Some([(); 2].map(|()| basis.assemble(threads, geometry, &frame.spectrum)))
    };
    let share = fastest(STEPS - 1, || algebra().expect("the Gram route serves a step")) / best_step;
    println!("rank={} step={step} share={share}", solution.rank);
    Ok(())
}
