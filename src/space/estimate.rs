//! A point as results hold it, whichever path found it.

use faer::{Accum, MatMut};

use super::{Geometry, Structure};
use crate::error::require;
use crate::linalg::product::multiply_here;
use crate::linalg::{Buffer, Panel, vector};
use crate::{Error, Result};

/// X = U diag(s) Vᵀ. For eigenvalues V = U, and a complex column is stored as (real, imaginary) pairs of rows.
#[derive(Debug, Clone)]
pub struct Spectral {
    /// U.
    pub u: Panel,
    /// The nonzero values, falling within each block.
    pub s: Vec<f64>,
    /// V.
    pub v: Panel,
}

/// Writes the matrix V ∈ ∇f1 + ∇f2 + ∂h, which the low-rank paths form only on request.
pub(super) type WriteCertificate = dyn Fn(&Spectral, &mut [f64]) -> Result<()> + Send + Sync;

pub(super) enum Certificate {
    None,
    Stored(Buffer),
    OnRequest(Box<WriteCertificate>),
}

/// A point X and its certificate V.
pub struct Estimate {
    pub(super) geometry: Geometry,
    pub(super) dense: Option<Buffer>,
    pub(super) factors: Option<Spectral>,
    pub(super) certificate: Certificate,
}

impl Estimate {
    /// A point that was never evaluated: zero, unless it is given dense or as factors.
    pub fn unevaluated(geometry: Geometry, dense: Option<Buffer>, factors: Option<Spectral>) -> Self {
        let zero = (dense.is_none() && geometry.structure() != Structure::General).then(|| {
            let v_rows = if geometry.has_eigenvalues() { geometry.stored_rows() } else { geometry.shape().1 };
            Spectral { u: Panel::zeros(geometry.stored_rows(), 0), s: Vec::new(), v: Panel::zeros(v_rows, 0) }
        });
        Self { geometry, dense, factors: factors.or(zero), certificate: Certificate::None }
    }

    /// The size and structure of X.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// The factors, unless the problem has no spectral structure.
    pub fn factors(&self) -> Option<&Spectral> {
        self.factors.as_ref()
    }

    /// X, if the path stored it in full.
    pub fn dense(&self) -> Option<&[f64]> {
        self.dense.as_deref()
    }

    /// Whether there is a V.
    pub fn has_certificate(&self) -> bool {
        !matches!(self.certificate, Certificate::None)
    }

    /// One entry of a real X.
    pub fn entry(&self, row: usize, col: usize) -> f64 {
        match (&self.dense, &self.factors) {
            (Some(dense), _) => dense[row + col * self.geometry.stored_rows()],
            (None, Some(Spectral { u, s, v })) => {
                s.iter().zip(u.row(row).iter().zip(v.row(col))).map(|(s, (u, v))| s * u * v).sum()
            }
            (None, None) => 0.0,
        }
    }

    fn require_room(&self, out: &[f64]) -> Result<()> {
        let length = self.geometry.length();
        require!(out.len() == length, "the array has {} elements, but the matrix has {length}", out.len());
        Ok(())
    }

    /// Writes X, column by column.
    pub fn write_x(&self, out: &mut [f64]) -> Result<()> {
        self.require_room(out)?;
        match (&self.dense, &self.factors) {
            (Some(dense), _) => out.copy_from_slice(dense),
            (None, Some(factors)) => factors.write(&self.geometry, out),
            (None, None) => out.fill(0.0),
        }
        Ok(())
    }

    /// Writes V, column by column.
    pub fn write_certificate(&self, out: &mut [f64]) -> Result<()> {
        self.require_room(out)?;
        match (&self.certificate, &self.factors) {
            (Certificate::Stored(v), _) => out.copy_from_slice(v),
            (Certificate::OnRequest(write), Some(factors)) => write(factors, out)?,
            _ => return Err(Error::Invalid("the solve ended before it had a certificate; let it run longer".into())),
        }
        Ok(())
    }
}

impl Spectral {
    /// Writes U diag(s) V*, column by column.
    pub fn write(&self, geometry: &Geometry, out: &mut [f64]) {
        if geometry.structure() != Structure::Hermitian {
            let out = MatMut::from_column_major_slice_mut(out, self.u.rows(), self.v.rows());
            return multiply_here(out, Accum::Replace, self.u.scaled(&self.s).view(), self.v.view().transpose());
        }
        let (u, n) = (self.u.scaled(&self.s), geometry.shape().0);
        for (k, pair) in out.chunks_exact_mut(2).enumerate() {
            let part = |a: usize, b: usize| vector::dot(u.row(2 * (k % n) + a), self.v.row(2 * (k / n) + b));
            pair.copy_from_slice(&[part(0, 0) + part(1, 1), part(1, 0) - part(0, 1)]);
        }
    }
}
