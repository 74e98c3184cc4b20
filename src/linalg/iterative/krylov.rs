//! Rough leading eigenvectors of a symmetric operator, by block Lanczos with full reorthogonalisation.

use faer::{Accum, Mat};

use crate::error::Result;
use crate::linalg::dense::decompose::eigen;
use crate::linalg::dense::qr::Qr;
use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// A block that projection has shrunk below this share of its length is projected again.
const REPROJECT: f64 = 1e-4;

/// The span of S, HS, H²S, …, outside the span of some locked vectors.
pub struct Krylov<'a> {
    threads: &'a Threads,
    locked: &'a Panel,
    blocks: Vec<Panel>,
    /// H in the basis of the blocks.
    projected: Mat<f64>,
    /// H times the last block; at first, S.
    next: Panel,
}

impl<'a> Krylov<'a> {
    /// An empty space that will start from S. The locked columns are orthonormal.
    pub fn new(threads: &'a Threads, locked: &'a Panel, start: Panel) -> Self {
        Self { threads, locked, blocks: Vec::new(), projected: Mat::new(), next: start }
    }

    /// The number of basis vectors.
    pub fn dimension(&self) -> usize {
        self.projected.nrows()
    }

    /// Whether another block fits.
    pub fn has_room(&self) -> bool {
        self.locked.cols() + self.dimension() + self.next.cols() <= self.next.rows()
    }

    fn project_out(&self, block: &mut Panel) {
        for basis in std::iter::once(self.locked).chain(&self.blocks) {
            let along = -basis.inner(self.threads, block);
            block.multiply(self.threads, Accum::Add, basis.view(), along.as_ref());
        }
    }

    /// Adds one block, for which there must be room.
    pub fn extend(&mut self, operator: impl Fn(&Panel) -> Result<Panel>) -> Result<()> {
        let mut block = std::mem::replace(&mut self.next, Panel::zeros(0, 0));
        let length = vector::norm(block.data());
        self.project_out(&mut block);
        let qr = Qr::new(self.threads, block);
        let mut block = qr.q(self.threads);
        if qr.r.diagonal().column_vector().iter().any(|pivot| pivot.abs() <= REPROJECT * length) {
            self.project_out(&mut block);
            block = Qr::new(self.threads, block).q(self.threads);
        }
        self.next = operator(&block)?;
        let (first, width) = (self.dimension(), block.cols());
        self.blocks.push(block);
        self.projected.resize_with(first + width, first + width, |_, _| 0.0);
        // H is block tridiagonal in this basis.
        for (k, basis) in self.blocks.iter().enumerate().rev().take(2) {
            let part = basis.inner(self.threads, &self.next);
            self.projected.submatrix_mut(k * width, first, width, width).copy_from(&part);
            self.projected.submatrix_mut(first, k * width, width, width).copy_from(part.transpose());
        }
        self.projected = (&self.projected + self.projected.transpose()) * 0.5;
        Ok(())
    }

    /// The Ritz values, falling, and the coordinates of their vectors.
    pub fn ritz_pairs(&self) -> Result<(Vec<f64>, Mat<f64>)> {
        eigen(self.projected.as_ref()).map(|ritz| (ritz.values, ritz.vectors))
    }

    /// The vectors with the first `count` of these coordinates.
    pub fn vectors(&self, coordinates: &Mat<f64>, count: usize) -> Panel {
        let (mut vectors, width) = (Panel::zeros(self.next.rows(), count), self.next.cols());
        for (k, basis) in self.blocks.iter().enumerate() {
            vectors.multiply(self.threads, Accum::Add, basis.view(), coordinates.submatrix(k * width, 0, width, count));
        }
        vectors
    }

    /// H times the last block: after one block, a step of the power method.
    pub fn into_image(self) -> Panel {
        self.next
    }
}
