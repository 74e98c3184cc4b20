//! What every loss on observed entries shares: their layout.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::{paired, vector};
use crate::loss::complex_gradient::ComplexGradient;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::gradient::KeptGradient;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// Observations, as a loss uses them. Solves on several threads can share them.
pub struct Observed {
    observations: Observations,
    /// Whether X is symmetric.
    symmetric: bool,
    heaviest_weight: f64,
    /// Only sweeps need the entries grouped the other way.
    by_short_index: OnceLock<Result<Sparse>>,
    /// For a symmetric X, the table of a rectangular one that sweeps work on.
    mirrored: OnceLock<Result<Box<Observed>>>,
}

impl Observed {
    /// The observations of a matrix, which may be `symmetric`.
    pub fn new(observations: Observations, symmetric: bool) -> Self {
        let heaviest_weight =
            Some(vector::largest(&observations.sparse().weights)).filter(|&weight| weight > 0.0).unwrap_or(1.0);
        Self { observations, symmetric, heaviest_weight, by_short_index: OnceLock::new(), mirrored: OnceLock::new() }
    }

    /// The observations.
    pub fn observations(&self) -> &Observations {
        &self.observations
    }

    /// The entries, in lines across the shorter side.
    pub fn entries(&self) -> &Sparse {
        self.observations.sparse()
    }

    /// The largest weight, or 1 if none is positive.
    pub fn heaviest_weight(&self) -> f64 {
        self.heaviest_weight
    }

    /// Whether X is symmetric.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// Whether X is real or complex.
    pub fn field(&self) -> Field {
        self.observations.field()
    }

    /// The observations that sweeps fit. Those of a symmetric X are mirrored, and then its two factors can move apart:
    /// the loss is convex, so it is no higher at the symmetric part of their product.
    pub fn for_sweeps(&self) -> Result<&Self> {
        if !self.symmetric || self.observations.is_mirrored() {
            return Ok(self);
        }
        let mirror = || Ok(Box::new(Self::new(self.observations.mirrored()?, false)));
        self.mirrored.get_or_init(mirror).as_deref().map_err(Clone::clone)
    }

    /// The entries, in lines across the longer side.
    pub fn by_short_index(&self) -> Result<&Sparse> {
        let entries = self.entries();
        let transposed = || match self.field() {
            Field::Real => entries.transposed(),
            Field::Complex => {
                Sparse::group((entries.extent / 2, 2 * entries.lines()), !entries.weights.is_empty(), || {
                    entries.entries().map(|(line, place, value, weight)| {
                        (place / 2, 2 * line + place % 2, if place % 2 == 0 { value } else { -value }, weight)
                    })
                })
            }
        };
        if self.observations.is_mirrored() {
            return Ok(entries);
        }
        self.by_short_index.get_or_init(transposed).as_ref().map_err(Clone::clone)
    }

    /// The orientation in which X is wide.
    pub fn orientation(&self) -> Orientation {
        Orientation::wide(self.observations.shape())
    }

    /// Real panels whose product is X at the entries: for the shorter side, with diag(s), and for the longer side.
    pub fn short_and_long<'x>(&self, threads: &Threads, x: &'x Spectral) -> (Panel, Cow<'x, Panel>) {
        let (short, long) = x.factors(self.orientation());
        let short = short.scaled(&x.s);
        match self.field() {
            Field::Real => (short, Cow::Borrowed(long)),
            Field::Complex => (paired::with_turned(threads, &short), Cow::Owned(paired::parts(threads, long))),
        }
    }

    /// X at each entry.
    pub fn predictions(&self, threads: &Threads, x: &Spectral) -> Buffer {
        let (short, long) = self.short_and_long(threads, x);
        self.entries().predictions(threads, &short, &long)
    }

    /// The real gradient with these values at the entries.
    pub fn real_gradient(&self, values: Arc<Buffer>) -> SparseGradient {
        SparseGradient {
            pattern: self.observations.shared_sparse(),
            stored: self.orientation(),
            values,
            symmetrised: self.symmetric && !self.observations.is_mirrored(),
        }
    }

    /// The gradient with these values at the entries, in either field.
    pub fn gradient(&self, values: Arc<Buffer>) -> KeptGradient {
        let real = self.real_gradient(values);
        match self.field() {
            Field::Real => Box::new(real),
            Field::Complex => Box::new(ComplexGradient {
                array: SparseGradient { stored: Orientation::Plain, ..real },
                orientation: self.orientation(),
            }),
        }
    }

    /// Calls `task` with the index of each entry, its position in X, stored column by column, and the sign that it has there.
    pub fn for_each_position(&self, mut task: impl FnMut(usize, usize, f64)) {
        let entries = self.entries();
        let doubles = self.field().doubles();
        let (place_stride, line_stride) = self.orientation().order((doubles, doubles * self.observations.shape().0));
        let signs = [1.0, if self.orientation() == Orientation::Plain { 1.0 } else { -1.0 }];
        for line in 0..entries.lines() {
            for k in entries.line(line) {
                let place = entries.places[k] as usize;
                let (place, part) = if doubles == 1 { (place, 0) } else { (place / 2, place % 2) };
                task(k, line * line_stride + place * place_stride + part, signs[part]);
            }
        }
    }
}
