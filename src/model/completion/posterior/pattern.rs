//! Where the observations lie, as one side of the chain walks them.

use std::ops::Range;

/// The observations, line by line.
pub struct Pattern {
    pub starts: Vec<usize>,
    pub places: Vec<u32>,
    /// The position of each in the chain's list.
    pub positions: Vec<u32>,
    /// The root of each one's weight; empty if all are 1.
    pub roots: Vec<f32>,
}

impl Pattern {
    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn line(&self, line: usize) -> Range<usize> {
        self.starts[line]..self.starts[line + 1]
    }

    pub fn places_of(&self, line: usize) -> &[u32] {
        &self.places[self.line(line)]
    }

    pub fn root(&self, entry: usize) -> f32 {
        self.roots.get(entry).copied().unwrap_or(1.0)
    }

    /// Runs of lines with about as many entries each.
    pub fn runs(&self, count: usize) -> Vec<Range<usize>> {
        let first_line = |run: usize| self.starts.partition_point(|&start| start < run * self.places.len() / count);
        (0..count)
            .map(|run| first_line(run)..if run + 1 == count { self.lines() } else { first_line(run + 1) })
            .collect()
    }
}
