//! The unknowns of L-BFGS: offsets of A and B in X = ABᵀ or, for eigenvalues, of L in X = L diag(±1) L*.
//!
//! With a [`Metric`], an offset is given in the eigenbasis of its side. There each row has a small ridge problem of its
//! own, so the preconditioner solves what a sweep would, and the units of the variables do not matter.

use faer::{Mat, c64};

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::metric::{Eigenbasis, Metric};
use crate::loss::row_ridges::RowRidges;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// One factor.
struct Side<'a> {
    eigenbasis: Option<&'a Eigenbasis>,
    /// The factor at the start; and the same in the eigenbasis, if there is one.
    origin: Panel,
    rotated: Option<Panel>,
}

impl<'a> Side<'a> {
    fn new(threads: &Threads, field: Field, eigenbasis: Option<&'a Eigenbasis>, origin: Panel) -> Self {
        let Some(basis) = eigenbasis else { return Self { eigenbasis, origin, rotated: None } };
        let rotated = field.apply_adjoint(threads, basis.vectors.as_ref(), &origin);
        // What f1 cannot see only adds to the penalty.
        let origin = if basis.is_complete() { origin } else { field.apply(threads, basis.vectors.as_ref(), &rotated) };
        Self { eigenbasis, origin, rotated: Some(rotated) }
    }

    fn coordinates(&self) -> &Panel {
        self.rotated.as_ref().unwrap_or(&self.origin)
    }

    fn eigenvalues(&self) -> &'a [f64] {
        self.eigenbasis.map_or(&[], |basis| &basis.values)
    }
}

/// The unknowns of one refinement, as a flat array.
pub(crate) struct Unknowns<'a> {
    threads: &'a Threads,
    field: Field,
    /// A and B, or L alone.
    sides: Vec<Side<'a>>,
    /// The values at the start.
    values: &'a [f64],
}

impl<'a> Unknowns<'a> {
    /// Offsets from the balanced factors of x.
    pub fn new(threads: &'a Threads, geometry: &Geometry, metric: Option<&'a Metric>, x: &'a Spectral) -> Self {
        let field = geometry.field();
        let roots: Vec<f64> = x.s.iter().map(|s| s.abs().sqrt()).collect();
        let (left, right) = metric.map_or((None, None), |metric| (metric.sides.0.as_ref(), metric.sides.1.as_ref()));
        let sides = match geometry.has_eigenvalues() {
            // One factor meets both matrices, so only a basis that leaves nothing out will do.
            true => {
                vec![Side::new(threads, field, left.or(right).filter(|basis| basis.is_complete()), x.u.scaled(&roots))]
            }
            false => vec![
                Side::new(threads, field, left, x.u.scaled(&roots)),
                Side::new(threads, field, right, x.v.scaled(&roots)),
            ],
        };
        Self { threads, field, sides, values: &x.s }
    }

    /// The start.
    pub fn zeros(&self) -> Buffer {
        Buffer::zeros(self.sides.iter().map(|side| side.coordinates().data().len()).sum())
    }

    /// The part of a flat array for each side, as a panel of this width.
    fn split(&self, mut flat: &[f64], width: usize) -> Vec<Panel> {
        let next = |side: &Side<'_>| {
            let (own, rest) = flat.split_at(side.coordinates().rows() * Panel::padded(width));
            flat = rest;
            Panel::from_data(width, own)
        };
        self.sides.iter().map(next).collect()
    }

    /// The factors at these offsets.
    pub fn factors(&self, offsets: &[f64]) -> Spectral {
        let moved = |(side, offset): (&Side<'_>, Panel)| {
            let mut factor = match side.eigenbasis {
                Some(basis) => self.field.apply(self.threads, basis.vectors.as_ref(), &offset),
                None => offset,
            };
            vector::add_scaled(factor.data_mut(), 1.0, side.origin.data());
            factor
        };
        let mut factors = self.sides.iter().zip(self.split(offsets, self.values.len())).map(moved);
        let u = factors.next().expect("there is a factor");
        let v = factors.next().unwrap_or_else(|| u.clone());
        Spectral { u, s: self.values.iter().map(|s| s.signum()).collect(), v }
    }

    /// The gradient by the offsets, given that by the left factor for [`Orientation::Plain`] and else by the right.
    pub fn gradient(&self, by_factor: impl Fn(Orientation) -> Result<Panel>) -> Result<Buffer> {
        let rotated = |(side, orientation): (&Side<'_>, Orientation)| {
            let gradient = by_factor(orientation)?;
            Ok(match side.eigenbasis {
                Some(basis) => self.field.apply_adjoint(self.threads, basis.vectors.as_ref(), &gradient),
                None => gradient,
            })
        };
        let sides = self.sides.iter().zip([Orientation::Plain, Orientation::Transposed]);
        Ok(joined(&sides.map(rotated).collect::<Result<Vec<Panel>>>()?))
    }

    /// The inverse of each factor's own block of the Hessian at these offsets, for f1's curvature and each column's ridge.
    pub fn preconditioner(&self, offsets: &[f64], curvature: f64, ridge: &[f64]) -> Result<impl Fn(&[f64]) -> Buffer> {
        let Self { threads, field, .. } = *self;
        let rank = self.values.len();
        // One factor that stands for both has four times the curvature from f1, and twice that from its penalty.
        let copies = if self.sides.len() == 1 { 2.0 } else { 1.0 };
        let ridge = vector::combine([(copies, ridge)]);
        let mut blocks = Vec::new();
        for ((other, mut factor), own) in self.sides.iter().zip(self.split(offsets, rank)).rev().zip(&self.sides) {
            vector::add_scaled(factor.data_mut(), 1.0, other.coordinates().data());
            let other = (factor, other.eigenvalues());
            blocks.push(RowRidges::new(threads, field, own.eigenvalues(), other, copies * copies * curvature, &ridge)?);
        }
        Ok(move |gradient: &[f64]| {
            let solved = |(part, block): (&Panel, &RowRidges<'_>)| block.solve(threads, part);
            joined(&self.split(gradient, rank).iter().zip(&blocks).map(solved).collect::<Vec<Panel>>())
        })
    }

    /// The map from the offsets of `earlier` factors of about the same X to the present ones. A step has rotated their
    /// columns, and may have added or dropped some.
    pub fn transport(&self, earlier: &Spectral) -> Result<impl Fn(&[f64]) -> Buffer> {
        let Self { threads, field, .. } = *self;
        let width = earlier.s.len();
        let mut overlap = Mat::<c64>::zeros(width, self.values.len());
        for (side, factor) in self.sides.iter().zip([&earlier.u, &earlier.v]) {
            overlap += field.inner(threads, factor.view(), side.origin.view());
        }
        let scales: Vec<f64> = self.values.iter().map(|s| (self.sides.len() as f64 * s.abs()).recip()).collect();
        let overlap = complex::scaled_columns(&overlap, &scales);
        let rotation = field.nearest_isometry(&overlap)?;
        Ok(move |offsets: &[f64]| {
            let rotated = |part: &Panel| field.mixed(threads, part, rotation.as_ref());
            joined(&self.split(offsets, width).iter().map(rotated).collect::<Vec<Panel>>())
        })
    }
}

fn joined(parts: &[Panel]) -> Buffer {
    let mut flat = Buffer::dirty(parts.iter().map(|part| part.data().len()).sum());
    let mut rest = &mut flat[..];
    for part in parts {
        let (own, later) = rest.split_at_mut(part.data().len());
        own.copy_from_slice(part.data());
        rest = later;
    }
    flat
}
