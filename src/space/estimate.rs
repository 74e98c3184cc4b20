//! A point as results hold it, whichever path found it.

use crate::error::{Error, Result, require};
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::maps::action::Stored;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;

/// Writes the matrix V ∈ ∇f1 + ∇f2 + ∂h, which the low-rank paths form only on request.
pub(super) type WriteCertificate = dyn Fn(&Geometry, &Spectral, &mut [f64]) -> Result<()> + Send + Sync;

pub(super) enum Certificate {
    None,
    Stored(Buffer),
    OnRequest(Box<WriteCertificate>),
    /// The residual is certified, but V would take products that only callbacks can give.
    NeedsCallbacks,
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
        let is_zero = dense.is_none() && geometry.structure() != Structure::General;
        let zero = is_zero.then(|| Spectral::zero(&geometry));
        Self { geometry, dense, factors: factors.or(zero), certificate: Certificate::None }
    }

    /// The estimate with these factors in place of X, as after a change of units. V stays that of the problem solved.
    pub(crate) fn reexpressed(self, factors: Spectral) -> Self {
        let certificate = match (self.certificate, self.factors) {
            (Certificate::OnRequest(write), Some(solved)) => {
                Certificate::OnRequest(Box::new(move |geometry, _, out| write(geometry, &solved, out)))
            }
            (certificate, _) => certificate,
        };
        Self { geometry: self.geometry, dense: None, factors: Some(factors), certificate }
    }

    /// The estimate at these rows and columns of a larger matrix. X and V are zero elsewhere.
    pub(crate) fn embedded(self, geometry: Geometry, rows: Vec<usize>, cols: Vec<usize>) -> Result<Self> {
        let doubles = geometry.field().doubles();
        let stored = |lines: &[usize]| lines.iter().flat_map(|line| doubles * line..doubles * (line + 1)).collect();
        let (stored_rows, stored_cols): (Vec<usize>, Vec<usize>) = (stored(&rows), stored(&cols));
        let (u_rows, v_rows) = geometry.factor_rows();
        let spread = |factor: &Panel, lines: &[usize], count: usize| -> Result<Panel> {
            require_memory(8.0 * count as f64 * factor.stride() as f64, || "the factors".into())?;
            let mut all = Panel::zeros(count, factor.cols());
            lines
                .iter()
                .enumerate()
                .for_each(|(k, &line)| all.view_mut().row_mut(line).copy_from(factor.view().row(k)));
            Ok(all)
        };
        let x = self.factors.as_ref().expect("an X with a spectrum has factors");
        let (u, v) = (spread(&x.u, &stored_rows, u_rows)?, spread(&x.v, &stored_cols, v_rows)?);
        let factors = Some(Spectral { u, s: x.s.clone(), v });
        let has_certificate = self.has_certificate();
        let write = move |geometry: &Geometry, _: &Spectral, out: &mut [f64]| {
            let mut part = Buffer::zeros(self.geometry.length());
            self.write_certificate(&mut part)?;
            out.fill(0.0);
            for (col, column) in cols.iter().zip(part.chunks(stored_rows.len())) {
                stored_rows
                    .iter()
                    .zip(column)
                    .for_each(|(row, &value)| out[row + col * geometry.stored_rows()] = value);
            }
            Ok(())
        };
        let certificate = if has_certificate { Certificate::OnRequest(Box::new(write)) } else { Certificate::None };
        Ok(Self { geometry, dense: None, factors, certificate })
    }

    /// The estimate with the V that was saved with it, if any.
    pub(crate) fn with_certificate(self, v: Option<Buffer>) -> Self {
        Self { certificate: v.map_or(Certificate::None, Certificate::Stored), ..self }
    }

    /// The size and structure of X.
    pub fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// The factors, unless the problem has no spectral structure.
    pub fn factors(&self) -> Option<&Spectral> {
        self.factors.as_ref()
    }

    /// The number of nonzeros in the spectrum of X, which for a general one is its entries.
    pub fn rank(&self) -> usize {
        let nonzeros = || self.dense().map_or(0, |x| x.iter().filter(|&&entry| entry != 0.0).count());
        self.factors().map_or_else(nonzeros, |x| x.s.len())
    }

    /// X, however it is stored; `None` for a general X of zero that was never evaluated.
    pub(crate) fn stored(&self) -> Option<Stored<'_>> {
        self.dense().map(Stored::Dense).or(self.factors().map(Stored::Factored))
    }

    /// X, if the path stored it in full.
    pub fn dense(&self) -> Option<&[f64]> {
        self.dense.as_deref()
    }

    /// Whether there is a V that [`Self::write_certificate`] can write.
    pub fn has_certificate(&self) -> bool {
        matches!(self.certificate, Certificate::Stored(_) | Certificate::OnRequest(_))
    }

    /// One entry of any X, as its real and imaginary parts.
    pub fn complex_entry(&self, row: usize, col: usize) -> (f64, f64) {
        match (&self.dense, &self.factors) {
            _ if !self.geometry.is_complex() => (self.entry(row, col), 0.0),
            (Some(dense), _) => {
                let at = 2 * row + col * self.geometry.stored_rows();
                (dense[at], dense[at + 1])
            }
            (None, Some(x)) => {
                let entry = x.complex_entry(row, col);
                (entry.re, entry.im)
            }
            (None, None) => (0.0, 0.0),
        }
    }

    /// One entry of a real X. For a complex X it is NaN.
    pub fn entry(&self, row: usize, col: usize) -> f64 {
        if self.geometry.is_complex() {
            return f64::NAN;
        }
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
            (Certificate::OnRequest(write), Some(factors)) => write(&self.geometry, factors, out)?,
            (Certificate::NeedsCallbacks, _) => {
                let reason = "V needs the callbacks of an operator, which cannot run after the solve; only its bound, the residual, is kept";
                return Err(Error::Invalid(reason.into()));
            }
            _ => return Err(Error::Invalid("the solve ended before it had a certificate; let it run longer".into())),
        }
        Ok(())
    }
}
