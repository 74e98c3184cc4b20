//! One dense DA-ICG step with f1, f2 and h as callbacks, and how much of it is decomposition and matrix products.

use specopt::linalg::dense::frame::Frame;
use specopt::runtime::buffer::Recycling;
use specopt::runtime::threads::Threads;
use specopt::{Monitor, Options, Penalty, PenaltyKind, Problem, Result, Structure, io, paper_start};

use crate::callbacks::{set_dense_loss, set_own_penalty};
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
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    set_dense_loss(&mut problem, &observations);
    set_own_penalty(&mut problem, WEIGHT, SHAPE);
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
    let solution =
        problem.solve(&Options::default().with("path", "gram")?.with("iteration_limit", STEPS)?, Monitor::default())?;
    let steps = || solution.history.windows(2).map(|pair| pair[1].seconds - pair[0].seconds);
    let (step, best_step) = (median(steps()), steps().fold(f64::INFINITY, f64::min));

    // The decomposition and products alone, on the matrix that one more step would decompose, at the same rank.
    let (mut z, geometry) = (vec![0.0; rows * cols], problem.geometry());
    let (threads, _recycling) = (&Threads::new(0), Recycling::begin());
    solution.estimate.write_x(&mut z)?;
    observations.iter().for_each(|o| z[o.row + o.col * rows] = o.value);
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
