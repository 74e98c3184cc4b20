//! One solve of a generated problem, in a process of its own so that the peak memory is the solve's.

use specopt::{Error, Monitor, Options, Penalty, PenaltyKind, Problem, Result, Structure};

/// The most memory that this process has held, in bytes; NaN where the system does not say.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    1024.0 * kilobytes.unwrap_or(f64::NAN)
}

/// Prints one line of names and values.
pub fn run(sizes: &[&str]) -> Result<()> {
    let sizes: Vec<usize> = sizes.iter().filter_map(|size| size.parse().ok()).collect();
    let [rows, cols, count, threads] = sizes[..] else {
        return Err(Error::Invalid("give ROWS COLS OBSERVATIONS THREADS as whole numbers".into()));
    };
    let observations = crate::ratings(rows, cols, count)?;
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_observations(&observations)?;
    // Above the singular values that sampling unit entries gives by chance, and below those of the signal.
    let chance = (count as f64 / rows as f64).sqrt() + (count as f64 / cols as f64).sqrt();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1.1 * chance, 1.0)?);
    let solution = problem.solve(&Options::default().with("threads", threads)?, Monitor::default())?;

    let step = crate::median(solution.history.windows(2).map(|pair| pair[1].seconds - pair[0].seconds));
    println!(
        "outcome={:?} observations={} rank={} iterations={} seconds={} step={step} bytes={}",
        solution.outcome,
        observations.count(),
        solution.rank,
        solution.counts.iterations,
        solution.seconds,
        peak_memory(),
    );
    Ok(())
}
