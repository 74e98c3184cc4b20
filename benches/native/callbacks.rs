//! One completion problem, with each of its terms in turn as a callback.

use specopt::{Monitor, Observations, Options, Outcome, Penalty, PenaltyKind, Problem, Result, Structure};

const ROWS: usize = 2000;
const COLS: usize = 1500;
const OBSERVED: usize = 120_000;
/// The log-sum penalty WEIGHT·log(1 + s/SHAPE).
const WEIGHT: f64 = 4000.0;
const SHAPE: f64 = 500.0;
const RUNS: usize = 3;

/// Makes the log-sum penalty a pair of callbacks.
pub fn set_own_penalty(problem: &mut Problem<'_>, weight: f64, shape: f64) {
    problem.set_f2(move |s, gradient| {
        for (slope, s) in gradient.unwrap_or_default().iter_mut().zip(s) {
            *slope = -weight * s / (shape * (shape + s.abs()));
        }
        Ok(s.iter().map(|s| weight * ((s.abs() / shape).ln_1p() - s.abs() / shape)).sum())
    });
    let prox = move |s: &[f64], step: f64, out: &mut [f64]| {
        out.iter_mut().zip(s).for_each(|(out, s)| *out = (s.abs() - step * weight / shape).max(0.0).copysign(*s));
        Ok(())
    };
    problem.set_h(move |s| Ok(s.iter().map(|s| weight / shape * s.abs()).sum()), prox);
}

/// Makes f1 the squared loss on the observations, as a callback on X in full.
pub fn set_dense_loss(problem: &mut Problem<'_>, observations: &Observations) {
    let (rows, _) = observations.shape();
    let mut entries: Vec<(usize, f64)> = observations.iter().map(|o| (o.row + o.col * rows, o.value)).collect();
    entries.sort_by_key(|entry| entry.0);
    problem.set_f1(move |x, mut gradient| {
        let mut sum = 0.0;
        for &(at, value) in &entries {
            sum += 0.5 * (x[at] - value).powi(2);
            gradient.iter_mut().for_each(|gradient| gradient[at] = x[at] - value);
        }
        Ok(sum)
    });
}

/// Prints the seconds of each way to state the problem, on one line.
pub fn run() -> Result<()> {
    let observations = crate::ratings(ROWS, COLS, OBSERVED)?;
    let options = Options::default().with("tol", 1e-3)?.with("tol_type", "absolute")?;
    let mut reference = None;
    for (name, own_loss, own_penalty) in
        [("built_in", false, false), ("f2_h", false, true), ("f1", true, false), ("all", true, true)]
    {
        let mut problem = Problem::new(Structure::SingularValues, ROWS, COLS)?;
        problem.set_observations(&observations)?;
        problem.set_penalty(Penalty::new(PenaltyKind::LogSum, WEIGHT, SHAPE)?);
        if own_loss {
            set_dense_loss(&mut problem, &observations);
        }
        if own_penalty {
            set_own_penalty(&mut problem, WEIGHT, SHAPE);
        }
        let solutions = (0..RUNS).map(|_| problem.solve(&options, Monitor::default())).collect::<Result<Vec<_>>>()?;
        let objective = solutions[0].objective;
        assert!(
            solutions[0].outcome == Outcome::Converged
                && objective < *reference.get_or_insert(objective) * (1.0 + 1e-6)
        );
        print!("{name}={} ", crate::median(solutions.iter().map(|solution| solution.seconds)));
    }
    println!();
    Ok(())
}
