//! What a caller sees of a solve while it runs.

use crate::error::Result;

/// One iteration, as the history and the progress callback see it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Outer iterations so far.
    pub iteration: u64,
    /// Inner iterations so far.
    pub inner_iterations: u64,
    /// Seconds since the solve began.
    pub seconds: f64,
    /// φ.
    pub objective: f64,
    /// The certified residual, or NaN if the low-rank path did not certify this iterate.
    pub residual: f64,
    /// The residual, or a lower bound where that is NaN.
    pub residual_estimate: f64,
    /// The rank.
    pub rank: usize,
}

pub(super) type Watcher<'a, T> = dyn Fn(&T) -> Result<()> + 'a;

/// Callbacks that watch a solve. Either stops it by returning [`Error::STOP`].
#[derive(Clone, Copy, Default)]
pub struct Monitor<'a> {
    /// Called after each iteration, and with the same figures again every 0.03 s within a long Newton step.
    pub progress: Option<&'a Watcher<'a, Record>>,
    /// Called with each line of the iteration table.
    pub log: Option<&'a Watcher<'a, str>>,
}

/// The heading of the iteration table.
pub(super) fn table_heading(has_gap: bool) -> String {
    let gap = if has_gap { format!(" {:>10}", "gap") } else { String::new() };
    format!("{:>9} {:>18} {:>11} {:>6} {:>9}{gap}", "iteration", "objective", "residual", "rank", "seconds")
}

/// One row of the iteration table. A residual that is not certified is marked as a lower bound. The gap is the objective
/// less the best lower bound on the optimum so far.
pub(super) fn table_row(record: &Record, lower_bound: Option<f64>) -> String {
    let Record { iteration, objective, rank, seconds, .. } = record;
    let mark = if record.residual.is_nan() { '>' } else { ' ' };
    let residual = format!("{mark}{:.3e}", record.residual_estimate);
    let gap = lower_bound.map_or(String::new(), |lower_bound| format!(" {:>10.2e}", objective - lower_bound));
    format!("{iteration:>9} {objective:>18.10e} {residual:>11} {rank:>6} {seconds:>9.3}{gap}")
}
