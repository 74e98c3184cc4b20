//! One solve of a generated problem, in a process of its own so that the peak memory is the solve's.

use specopt::{Error, Monitor, Options, Outcome, Penalty, PenaltyKind, Problem, Result, Structure, complete};

/// The most memory that this process has held, in bytes; NaN where the system does not say.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    1024.0 * kilobytes.unwrap_or(f64::NAN)
}

fn parse(sizes: &[&str]) -> Result<[usize; 4]> {
    let sizes: Vec<usize> = sizes.iter().filter_map(|size| size.parse().ok()).collect();
    sizes.try_into().map_err(|_| Error::Invalid("give ROWS COLS OBSERVATIONS THREADS as whole numbers".into()))
}

/// The default completion, with its search. Prints one line of names and values.
pub fn run_default_call(sizes: &[&str]) -> Result<()> {
    let [rows, cols, count, threads] = parse(sizes)?;
    let options = Options::default().with("threads", threads)?;
    let solution = complete(&crate::ratings(rows, cols, count)?, &options, Monitor::default())?.solution;
    assert_eq!(solution.outcome, Outcome::Converged);
    println!("rank={} seconds={} bytes={}", solution.rank, solution.seconds, peak_memory());
    Ok(())
}

/// A solve at a given weight. Prints one line of names and values.
pub fn run(sizes: &[&str]) -> Result<()> {
    let [rows, cols, count, threads] = parse(sizes)?;
    let observations = crate::ratings(rows, cols, count)?;
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_observations(&observations)?;
    // Above the singular values that sampling unit entries gives by chance, and below those of the signal.
    let chance = (count as f64 / rows as f64).sqrt() + (count as f64 / cols as f64).sqrt();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1.1 * chance, 1.0)?);
    let options = Options::default().with("threads", threads)?;
    // A small solve is repeated, so that its time is not that of starting a process.
    let solve = |_| problem.solve(&options, Monitor::default());
    let solutions =
        (0..(1_000_000 / count.max(10_000)).max(1)).map(|k| solve(k).map(|s| (s.seconds, s.outcome, s.history)));
    let mut solutions = solutions.collect::<Result<Vec<_>>>()?;
    solutions.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, outcome, history) = &solutions[solutions.len() / 2];
    assert_eq!(*outcome, Outcome::Converged);

    // Steps are alike at the final rank. The last one also takes the certificate.
    let (last, earlier) = history.split_last().expect("a solve takes a step");
    let alike = earlier.windows(2).filter(|pair| pair.iter().all(|record| record.rank == last.rank));
    let step = crate::median(alike.map(|pair| pair[1].seconds - pair[0].seconds));
    println!("iterations={} seconds={seconds} step={step} bytes={}", history.len(), peak_memory());
    Ok(())
}
