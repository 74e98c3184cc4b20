//! A conic program: minimise qᵀx with s = h − Gx in a product of cones.

use std::ops::Range;

/// What some rows of s must be. Each cone is its own dual, except that the dual of zero is free.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cone {
    Zero,
    /// Anything, at the cost ½‖s‖².
    Squares,
    /// At least 0, at the cost −w·Σ log s for this w, which may be 0.
    Nonnegative(f64),
    /// The first is at least the norm of the rest.
    SecondOrder,
    /// A semidefinite matrix of this side, at the cost −w·log det. The rows are its [`upper_triangle`], with a factor √2 off
    /// the diagonal.
    Semidefinite(usize, f64),
}

impl Cone {
    /// The w of its logarithms.
    pub fn weight(self) -> f64 {
        if let Self::Nonnegative(weight) | Self::Semidefinite(_, weight) = self { weight } else { 0.0 }
    }

    /// The number of its eigenvalues, if it has so many rows.
    pub fn degree(self, rows: usize) -> usize {
        match self {
            Self::Zero | Self::Squares => 0,
            Self::Nonnegative(_) => rows,
            Self::SecondOrder => 1,
            Self::Semidefinite(side, _) => side,
        }
    }
}

/// The places of a triangle, column by column.
pub fn upper_triangle(side: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..side).flat_map(|col| (0..=col).map(move |row| (row, col)))
}

/// A sparse matrix, row by row.
#[derive(Clone)]
pub struct Rows {
    pub width: usize,
    starts: Vec<usize>,
    /// Each with its column, which rises within a row.
    entries: Vec<(usize, f64)>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, starts: vec![0], entries: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        self.entries.extend(row);
        self.starts.push(self.entries.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [(usize, f64)] {
        &mut self.entries[self.starts[row]..self.starts[row + 1]]
    }

    /// The number of entries in some rows.
    pub fn count(&self, rows: &Range<usize>) -> usize {
        self.starts[rows.end] - self.starts[rows.start]
    }

    /// Gx.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        (0..self.len()).map(|row| self.row(row).iter().map(|&(col, value)| value * x[col]).sum()).collect()
    }

    /// Gᵀz.
    pub fn transposed_times(&self, z: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.width];
        for (row, z) in z.iter().enumerate() {
            self.row(row).iter().for_each(|&(col, value)| product[col] += value * z);
        }
        product
    }

    /// The transpose of some of its rows.
    pub fn transposed(&self, rows: &[usize]) -> Self {
        let mut starts = vec![0; self.width + 1];
        rows.iter().flat_map(|&row| self.row(row)).for_each(|&(col, _)| starts[col + 1] += 1);
        (0..self.width).for_each(|col| starts[col + 1] += starts[col]);
        let mut next = starts.clone();
        let mut entries = vec![(0, 0.0); starts[self.width]];
        for (place, &row) in rows.iter().enumerate() {
            for &(col, value) in self.row(row) {
                entries[next[col]] = (place, value);
                next[col] += 1;
            }
        }
        Self { width: rows.len(), starts, entries }
    }
}

/// The program. Its dual has Gᵀz + q = 0, with z in the dual cones.
#[derive(Clone)]
pub struct Program {
    pub q: Vec<f64>,
    pub g: Rows,
    pub h: Vec<f64>,
    /// Each with its rows, in their order.
    pub cones: Vec<(Cone, Range<usize>)>,
}

impl Program {
    /// With no cone yet.
    pub fn new(q: Vec<f64>) -> Self {
        Self { g: Rows::new(q.len()), q, h: Vec::new(), cones: Vec::new() }
    }

    /// Makes a cone of the rows that have been added since the last.
    pub fn close(&mut self, cone: Cone) {
        let rows = self.cones.last().map_or(0, |(_, rows)| rows.end)..self.h.len();
        if !rows.is_empty() {
            self.cones.push((cone, rows));
        }
    }

    /// The program with the same feasible set and the same rows, and nothing to minimise.
    pub fn without_objective(&self) -> Self {
        let mut bare = Self::new(vec![0.0; self.q.len()]);
        for (cone, rows) in &self.cones {
            let is_kept = *cone != Cone::Squares;
            for row in rows.clone() {
                bare.g.push(self.g.row(row).iter().copied().filter(|_| is_kept));
                bare.h.push(if is_kept { self.h[row] } else { 0.0 });
            }
            bare.close(match *cone {
                Cone::Nonnegative(_) => Cone::Nonnegative(0.0),
                Cone::Semidefinite(side, _) => Cone::Semidefinite(side, 0.0),
                other => other,
            });
        }
        bare
    }

    /// Whether it has anything to minimise.
    pub fn has_objective(&self) -> bool {
        self.q.iter().any(|&q| q != 0.0)
            || self.cones.iter().any(|(cone, _)| *cone == Cone::Squares || cone.weight() > 0.0)
    }

    /// The rows of all the cones of one kind.
    pub fn rows_in(&self, kind: Cone) -> impl Iterator<Item = usize> {
        self.cones.iter().filter(move |(cone, _)| *cone == kind).flat_map(|(_, rows)| rows.clone())
    }
}

/// What the method found of a program.
pub enum Answer {
    /// Its best pair, with the greatest of its relative residuals and gap.
    Solved { x: Vec<f64>, z: Vec<f64>, error: f64 },
    /// A Farkas direction z.
    PrimalInfeasible(Vec<f64>),
    /// A ray x.
    DualInfeasible(Vec<f64>),
}
