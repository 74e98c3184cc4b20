//! Compressed storage of the observed entries of a matrix.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::vector;
use crate::runtime::memory::filled;

/// Entries grouped into lines, which are the rows or the columns of a matrix.
#[derive(Debug, Clone, PartialEq)]
pub struct Sparse {
    /// The length of a line.
    pub extent: usize,
    /// Line `j` holds the entries `starts[j]..starts[j + 1]`.
    pub starts: Vec<usize>,
    /// Each entry's place in its line.
    pub places: Vec<u32>,
    /// Each entry's value.
    pub values: Vec<f64>,
    /// Each entry's weight; empty when all are 1.
    pub weights: Vec<f64>,
}

/// One entry: its line, its place in the line, its value and its weight.
pub type Entry = (usize, usize, f64, f64);

impl Sparse {
    /// Groups entries by line, keeping their order. `entries` is called twice, and must list the same ones.
    pub fn group<I: Iterator<Item = Entry>>(
        (lines, extent): (usize, usize),
        weighted: bool,
        entries: impl Fn() -> I,
    ) -> Result<Self> {
        const PURPOSE: &str = "storing the observations";
        // While entries are placed, `starts[j + 1]` is the next free slot of line `j`.
        let mut starts = filled(0, lines + 2, PURPOSE)?;
        entries().for_each(|(line, ..)| starts[line + 2] += 1);
        for j in 2..starts.len() {
            starts[j] += starts[j - 1];
        }
        let count = starts.pop().unwrap_or(0);
        let mut places = filled(0, count, PURPOSE)?;
        let mut values = filled(0.0, count, PURPOSE)?;
        let mut weights = filled(0.0, if weighted { count } else { 0 }, PURPOSE)?;
        entries().for_each(|(line, place, value, weight)| {
            let slot = starts[line + 1];
            starts[line + 1] += 1;
            (places[slot], values[slot]) = (place as u32, value);
            if weighted {
                weights[slot] = weight;
            }
        });
        Ok(Self { extent, starts, places, values, weights })
    }

    /// The number of lines.
    pub fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// The number of lines that have an entry, and of places that have one: the rows and columns that are not empty.
    pub fn filled_lines_and_places(&self) -> usize {
        let mut is_filled = vec![false; self.extent];
        self.places.iter().for_each(|&place| is_filled[place as usize] = true);
        let places = is_filled.into_iter().filter(|&is_filled| is_filled).count();
        places + (0..self.lines()).filter(|&line| !self.line(line).is_empty()).count()
    }

    /// The entries of one line.
    #[inline(always)]
    pub fn line(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    /// The line of one entry.
    pub fn line_of(&self, entry: usize) -> usize {
        self.starts.partition_point(|&start| start <= entry) - 1
    }

    /// Some entries, spread evenly over all, from which to estimate typical sizes.
    pub fn sample(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        const SAMPLE: usize = 1000;
        (0..self.count()).step_by(self.count().div_ceil(SAMPLE).max(1))
    }

    /// The weight of one entry.
    #[inline(always)]
    pub fn weight(&self, entry: usize) -> f64 {
        self.weights.get(entry).copied().unwrap_or(1.0)
    }

    /// Whether all entries have one weight.
    pub fn has_even_weights(&self) -> bool {
        self.weights.iter().all(|&weight| weight == self.weights[0])
    }

    /// Every entry, line by line.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + '_ {
        (0..self.lines())
            .flat_map(move |j| self.line(j).map(move |k| (j, self.places[k] as usize, self.values[k], self.weight(k))))
    }

    /// The sum of these weights at each place. Empty weights are all 1.
    pub fn place_masses(&self, weights: &[f64]) -> Vec<f64> {
        let mut masses = vec![0.0; self.extent];
        for (k, &place) in self.places.iter().enumerate() {
            masses[place as usize] += weights.get(k).unwrap_or(&1.0);
        }
        masses
    }

    /// The same for each line.
    pub fn line_masses(&self, weights: &[f64]) -> Vec<f64> {
        let mass = |line: Range<usize>| weights.get(line.clone()).map_or(line.len() as f64, vector::sum);
        (0..self.lines()).map(|j| mass(self.line(j))).collect()
    }

    /// The same entries, grouped the other way.
    pub fn transposed(&self) -> Result<Self> {
        let swapped = || self.entries().map(|(line, place, value, weight)| (place, line, value, weight));
        Self::group((self.extent, self.lines()), !self.weights.is_empty(), swapped)
    }

    /// Cuts the lines into `parts` runs of about equal work, where a line costs as much as `overhead` entries.
    pub fn balanced(&self, parts: usize, overhead: usize) -> Vec<Range<usize>> {
        let work = |j: usize| self.starts[j] + overhead * j;
        let cut = |part: usize| {
            let target = work(self.lines()) / parts * part;
            let (mut low, mut high) = (0, self.lines());
            while low < high {
                let middle = (low + high) / 2;
                (low, high) = if work(middle) < target { (middle + 1, high) } else { (low, middle) };
            }
            if part == parts { self.lines() } else { low }
        };
        (0..parts).map(|part| cut(part)..cut(part + 1)).collect()
    }
}
