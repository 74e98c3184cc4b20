//! QR factorisation of a panel: Cholesky QR where that is accurate, Householder otherwise.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor as cholesky;
use faer::linalg::qr::no_pivoting::factor as householder_qr;
use faer::linalg::{householder, triangular_inverse};
use faer::{Conj, Mat, MatRef, Par};

use crate::linalg::dense::product::{product, scaled_columns, small};
use crate::linalg::panel::Panel;
use crate::runtime::registers::clear_upper_halves;
use crate::runtime::threads::Threads;

/// Cholesky QR loses orthogonality as ε times the squared condition of the column-scaled panel.
/// Up to this squared condition one pass is enough.
const ONE_PASS: f64 = 1e4;
/// Up to this one, a second pass repairs the first.
const TWO_PASSES: f64 = 1e13;

/// A = QR. Q is kept as a product, because callers go on to rotate it and one multiplication does both.
pub struct Qr {
    base: Panel,
    lift: Mat<f64>,
    /// The small factor, with one row for each column of Q.
    pub r: Mat<f64>,
}

impl Qr {
    /// Factorises a finite panel of any rank.
    pub fn new(threads: &Threads, a: Panel) -> Self {
        match cholesky_pass(threads, &a) {
            Some((r, lift, condition)) if condition <= ONE_PASS => return Self { base: a, lift, r },
            Some((first, lift, condition)) if condition <= TWO_PASSES => {
                let base = a.times(threads, lift.as_ref());
                if let Some((second, lift, _)) = cholesky_pass(threads, &base).filter(|pass| pass.2 <= ONE_PASS) {
                    return Self { base, lift, r: small(second.as_ref(), first.as_ref()) };
                }
            }
            _ => {}
        }
        let q = householder_basis(a.view());
        let r = product(threads, q.transpose(), a.view());
        Self { base: Panel::copy_of(q.as_ref()), lift: Mat::identity(q.ncols(), q.ncols()), r }
    }

    /// Q.
    pub fn q(&self, threads: &Threads) -> Panel {
        self.base.times(threads, self.lift.as_ref())
    }

    /// Q·mix.
    pub fn q_times(&self, threads: &Threads, mix: MatRef<'_, f64>) -> Panel {
        self.base.times(threads, small(self.lift.as_ref(), mix).as_ref())
    }
}

/// R, R⁻¹ and an estimate of the squared condition, or `None` if the columns are dependent.
fn cholesky_pass(threads: &Threads, a: &Panel) -> Option<(Mat<f64>, Mat<f64>, f64)> {
    let (gram, k) = (a.gram(threads), a.cols());
    let norms: Vec<f64> = (0..k).map(|j| gram[(j, j)].sqrt()).collect();
    if k > a.rows() || norms.iter().any(|norm| !(1e-145..1e150).contains(norm)) {
        return None;
    }
    let mut l = Mat::from_fn(k, k, |i, j| gram[(i, j)] / norms[i] / norms[j]);
    let mut scratch = MemBuffer::new(cholesky::cholesky_in_place_scratch::<f64>(k, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky::cholesky_in_place(l.as_mut(), Default::default(), Par::Seq, stack, Default::default()).ok()?;
    let mut inverse = Mat::zeros(k, k);
    triangular_inverse::invert_lower_triangular(inverse.as_mut(), l.as_ref(), Par::Seq);
    clear_upper_halves();
    let r = Mat::from_fn(k, k, |i, j| if i <= j { l[(j, i)] * norms[j] } else { 0.0 });
    let lift = Mat::from_fn(k, k, |i, j| inverse[(j, i)] / norms[i]);
    Some((r, lift, inverse.squared_norm_l2()))
}

/// Orthonormal columns whose span contains those of `a`.
fn householder_basis(a: MatRef<'_, f64>) -> Mat<f64> {
    let ((m, n), k) = (a.shape(), a.nrows().min(a.ncols()));
    let scales: Vec<f64> = a.col_iter().map(|column| column.norm_max().max(f64::MIN_POSITIVE).recip()).collect();
    let mut reflectors = scaled_columns(a, &scales);
    let block = householder_qr::recommended_block_size::<f64>(m, n);
    let mut factors = Mat::zeros(block, k);
    let mut scratch = MemBuffer::new(StackReq::any_of(&[
        householder_qr::qr_in_place_scratch::<f64>(m, n, block, Par::Seq, Default::default()),
        householder::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(m, block, k),
    ]));
    let stack = MemStack::new(&mut scratch);
    householder_qr::qr_in_place(reflectors.as_mut(), factors.as_mut(), Par::Seq, stack, Default::default());
    let mut q = Mat::identity(m, k);
    householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
        reflectors.subcols(0, k),
        factors.as_ref(),
        Conj::No,
        q.as_mut(),
        Par::Seq,
        stack,
    );
    clear_upper_halves();
    q
}
