//! The entries of a file in the order read, each traceable to its line.

use crate::data::observations::{Observation, Observations};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::runtime::memory::{filled, make_room, require_memory, reserved};

const PURPOSE: &str = "storing the entries";

/// A row, a column and a value.
pub type Triplet = (u32, u32, f64);

/// What one entry takes at the peak: once as read, and once in the finished matrix.
pub const BYTES_PER_ENTRY: f64 = (size_of::<Triplet>() + size_of::<u32>() + size_of::<f64>()) as f64;

/// What a fit takes for each row and column, even an empty one. A size that no fit could hold is refused unread.
const BYTES_PER_LINE: f64 = 96.0;

/// Entries from `first` on lie `step` lines apart, so that a regular file needs one run, not a line number each.
struct Run {
    first: usize,
    line: usize,
    step: usize,
}

pub struct Entries {
    pub triplets: Vec<Triplet>,
    /// If set, an entry off the diagonal also stands for its mirror image, times this factor.
    pub mirror: Option<f64>,
    runs: Vec<Run>,
}

impl Entries {
    pub fn with_capacity(count: usize) -> Result<Self> {
        Ok(Self { triplets: reserved(count, PURPOSE)?, mirror: None, runs: Vec::new() })
    }

    #[inline]
    pub fn push(&mut self, triplet: Triplet, line: usize) -> Result<()> {
        let k = self.triplets.len();
        match self.runs.last_mut() {
            Some(run) if k == run.first + 1 => run.step = line - run.line,
            Some(run) if line == run.line + (k - run.first) * run.step => {}
            _ => {
                make_room(&mut self.runs, 1, PURPOSE)?;
                self.runs.push(Run { first: k, line, step: 0 });
            }
        }
        make_room(&mut self.triplets, 1, PURPOSE)?;
        self.triplets.push(triplet);
        Ok(())
    }

    /// The line of entry `k`.
    pub fn line(&self, k: usize) -> usize {
        let run = &self.runs[self.runs.partition_point(|run| run.first <= k) - 1];
        run.line + (k - run.first) * run.step
    }

    /// Every observation, with the entry that it comes from.
    fn expanded(&self) -> impl Iterator<Item = (usize, Observation)> {
        self.triplets.iter().enumerate().flat_map(|(k, &(row, col, value))| {
            let given = Observation { row: row as usize, col: col as usize, value, weight: 1.0 };
            let image = |factor: f64| Observation { row: given.col, col: given.row, value: factor * value, ..given };
            std::iter::once(given).chain(self.mirror.filter(|_| row != col).map(image)).map(move |o| (k, o))
        })
    }

    pub fn into_observations(self, shape: (usize, usize), options: &Options) -> Result<Observations> {
        require_memory(self.bytes_to_collect(shape)?, || format!("storing a {} x {} matrix", shape.0, shape.1))?;
        let place = |n: usize| format!("line {}", self.expanded().nth(n).map_or(0, |(k, _)| self.line(k)));
        let list = || self.expanded().map(|(_, observation)| observation);
        Observations::collect(shape, list, place, options).map_err(|error| match error {
            Error::Invalid(message) => Error::Format(message),
            other => other,
        })
    }

    /// An upper bound that covers the sort of the fullest line, whose buffers would abort if they did not fit.
    fn bytes_to_collect(&self, (rows, cols): (usize, usize)) -> Result<f64> {
        const SORTING_BYTES: f64 = 72.0;
        // Lines share counters, which can only overstate the fullest.
        const COUNTERS: usize = 1 << 12;
        let mut counts = filled(0usize, COUNTERS, PURPOSE)?;
        self.expanded().for_each(|(_, o)| counts[(if rows > cols { o.row } else { o.col }) % COUNTERS] += 1);
        let (total, fullest) = counts.iter().fold((0, 0), |(total, fullest), &n| (total + n, n.max(fullest)));
        Ok(12.0 * total as f64 + BYTES_PER_LINE * (rows + cols) as f64 + SORTING_BYTES * fullest as f64)
    }
}
