//! QR factorisation of a panel in either field.

use faer::{Mat, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::qr::Qr;
use crate::linalg::field::{Field, SOUND, unit_columns};
use crate::linalg::panel::Panel;
use crate::runtime::threads::Threads;

/// Each pass of a complex factorisation resolves six or seven more digits.
const PASSES: usize = 3;
/// In one pass, a direction is resolved if its square is above this share of the largest.
const RESOLVED: f64 = 1e-13;
/// What is left of unit columns is rounding if its square is below this.
const ROUNDING: f64 = 1e-29;

/// A = QR.
pub struct FieldQr {
    q: Basis,
    /// The small factor, with one row for each column of Q. It need not be triangular.
    pub r: Mat<c64>,
}

enum Basis {
    Real(Qr),
    Complex(Panel),
}

impl FieldQr {
    /// Factorises a finite panel of any rank.
    pub fn new(threads: &Threads, field: Field, a: Panel) -> Result<Self> {
        if field == Field::Real {
            let qr = Qr::new(threads, a);
            return Ok(Self { r: field.unpack(qr.r.as_ref()), q: Basis::Real(qr) });
        }
        let q = complex_basis(threads, a.view())?;
        Ok(Self { r: field.inner(threads, q.as_ref(), a.view()), q: Basis::Complex(Panel::copy_of(q.as_ref())) })
    }

    /// Q.
    pub fn into_q(self, threads: &Threads) -> Panel {
        match self.q {
            Basis::Real(qr) => qr.q(threads),
            Basis::Complex(q) => q,
        }
    }

    /// Q·mix.
    pub fn q_times(&self, threads: &Threads, mix: MatRef<'_, c64>) -> Panel {
        match &self.q {
            Basis::Real(qr) => qr.q_times(threads, Field::Real.pack(mix).as_ref()),
            Basis::Complex(q) => Field::Complex.mixed(threads, q, mix),
        }
    }
}

/// Orthonormal columns, no more than A has, that span it. They come from Gram matrices, which are fast products.
fn complex_basis(threads: &Threads, a: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let field = Field::Complex;
    let most = a.ncols().min(a.nrows() / 2);
    let mut q = Mat::zeros(a.nrows(), 0);
    let mut rest = unit_columns(a, 0.0);
    for pass in 0..PASSES {
        if q.ncols() == most || rest.ncols() == 0 {
            break;
        }
        if pass > 0 {
            rest =
                field.project_out(threads, field.project_out(threads, rest.as_ref(), q.as_ref()).as_ref(), q.as_ref());
        }
        let gram = field.eigen(&field.inner(threads, rest.as_ref(), rest.as_ref()))?;
        let least = (RESOLVED * gram.values[0]).max(ROUNDING);
        let resolved = gram.values.iter().take(most - q.ncols()).take_while(|&&value| value > least).count();
        let directions = field.times(threads, rest.as_ref(), gram.vectors.subcols(0, resolved));
        q = faer::concat![[q, field.orthonormalised(threads, q.as_ref(), directions.as_ref(), (0.0, SOUND))?]];
    }
    Ok(q)
}
