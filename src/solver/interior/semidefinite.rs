//! The semidefinite cone: its Nesterov–Todd scaling, and its part of the Schur complement.
//!
//! M. J. Todd, K. C. Toh and R. H. Tütüncü, On the Nesterov–Todd direction in semidefinite programming, 1998.
//! K. Fujisawa, M. Kojima and K. Nakata, Exploiting sparsity in primal-dual interior-point methods, 1997.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use crate::linalg::dense::decompose::eigen;
use crate::linalg::dense::product::{scaled_columns, small};
use crate::runtime::registers::clear_upper_halves;
use crate::solver::interior::program::{Rows, upper_triangle};

/// A multiply-add in a dense product takes this share of the time of one that gathers its numbers.
const DENSE_SPEED: f64 = 0.1;

/// The matrix that some rows stand for.
pub fn matrix(side: usize, rows: &[f64]) -> Mat<f64> {
    let mut matrix = Mat::zeros(side, side);
    for j in 0..side {
        let (column, own) = (matrix.col_as_slice_mut(j), &rows[j * (j + 1) / 2..][..=j]);
        column.iter_mut().zip(own).for_each(|(entry, value)| *entry = FRAC_1_SQRT_2 * value);
        column[j] = 0.5 * own[j];
    }
    &matrix + matrix.transpose()
}

/// Writes the rows of the symmetric matrix that has this upper triangle.
pub fn write_rows(entry: impl Fn(usize, usize) -> f64, side: usize, out: &mut [f64]) {
    for j in 0..side {
        let own = &mut out[j * (j + 1) / 2..][..=j];
        own.iter_mut().enumerate().for_each(|(i, out)| *out = SQRT_2 * entry(i, j));
        own[j] = entry(j, j);
    }
}

/// The upper triangle of a product that is known to be symmetric.
fn upper_product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
    triangular::matmul(product.as_mut(), upper, Accum::Replace, a, full, b, full, 1.0, Par::Seq);
    clear_upper_halves();
    product
}

/// Writes the rows of AᵀMA, given those of M.
pub fn congruence(a: MatRef<'_, f64>, rows: &[f64], out: &mut [f64]) {
    let side = a.nrows();
    let product = upper_product(a.transpose(), small(matrix(side, rows).as_ref(), a).as_ref());
    write_rows(|i, j| product[(i, j)], side, out);
}

/// The Q and λ for which QᵀSQ = Q⁻¹ZQ⁻ᵀ = diag(λ); `None` if rounding has left S or Z not positive definite.
pub fn nesterov_todd(side: usize, s: &[f64], z: &[f64]) -> Option<(Mat<f64>, Vec<f64>)> {
    let root = matrix(side, z).llt(Side::Lower).ok()?.L().to_owned();
    let mut between = vec![0.0; s.len()];
    congruence(root.as_ref(), s, &mut between);
    let squares =
        eigen(matrix(side, &between).as_ref()).ok().filter(|eigen| eigen.values.iter().all(|&value| value > 0.0))?;
    let lambda: Vec<f64> = squares.values.iter().map(|square| square.sqrt()).collect();
    let scales: Vec<f64> = lambda.iter().map(|lambda| lambda.sqrt().recip()).collect();
    Some((small(root.as_ref(), scaled_columns(squares.vectors.as_ref(), &scales).as_ref()), lambda))
}

/// The least eigenvalue of a change, relative to diag(λ).
pub fn least_relative_change(lambda: &[f64], change: &[f64]) -> f64 {
    let mut relative = matrix(lambda.len(), change);
    let scales: Vec<f64> = lambda.iter().map(|lambda| lambda.sqrt().recip()).collect();
    for (j, right) in scales.iter().enumerate() {
        relative.col_as_slice_mut(j).iter_mut().zip(&scales).for_each(|(entry, left)| *entry *= left * right);
    }
    let values =
        relative.as_ref().is_all_finite().then(|| relative.self_adjoint_eigenvalues(Side::Lower).ok()).flatten();
    values.map_or(f64::NEG_INFINITY, |values| values.into_iter().fold(0.0, f64::min))
}

/// The matrix that multiplies one unknown, as half of it: it is Σ value·(eᵢeⱼᵀ + eⱼeᵢᵀ).
struct Column {
    unknown: usize,
    entries: Vec<(u32, u32, f64)>,
    /// The distinct j, if the product with T is to be formed in full.
    lines: Option<Vec<usize>>,
}

/// The matrices of one cone, from the fullest down.
pub struct Columns {
    side: usize,
    columns: Vec<Column>,
    /// The multiply-adds of [`Self::add_schur`].
    pub work: f64,
}

impl Columns {
    pub fn new(g: &Rows, rows: Range<usize>, side: usize) -> Self {
        let placed = upper_triangle(side)
            .zip(rows)
            .flat_map(|(place, row)| g.row(row).iter().map(move |&(unknown, value)| (unknown, place, value)));
        let mut placed: Vec<_> = placed.collect();
        placed.sort_by_key(|entry| entry.0);
        let column = |own: &[(usize, (usize, usize), f64)]| {
            // Each entry goes under the fuller of its two lines, so that a full row and column are one line.
            let mut counts = vec![0u32; if own.len() > 1 { side } else { 0 }];
            own.iter()
                .filter(|_| own.len() > 1)
                .for_each(|&(_, (i, j), _)| [i, j].into_iter().for_each(|line| counts[line] += 1));
            let half = |&(_, (i, j), value): &(usize, (usize, usize), f64)| {
                let (i, j) = if counts.get(i) > counts.get(j) { (j, i) } else { (i, j) };
                (i as u32, j as u32, value * if i == j { 0.5 } else { FRAC_1_SQRT_2 })
            };
            Column { unknown: own[0].0, entries: own.iter().map(half).collect(), lines: None }
        };
        let mut columns: Vec<Column> = placed.chunk_by(|a, b| a.0 == b.0).map(column).collect();
        columns.sort_by_key(|column| std::cmp::Reverse(column.entries.len()));

        let (mut left, mut work) = (placed.len() as f64, 0.0);
        for column in &mut columns {
            let mut lines: Vec<usize> = column.entries.iter().map(|entry| entry.1 as usize).collect();
            lines.sort_unstable();
            lines.dedup();
            let (count, n) = (column.entries.len() as f64, side as f64);
            let by_entries = 2.0 * count * left;
            let in_full = DENSE_SPEED * n * (2.0 * count + n * (lines.len() as f64 + 4.0)) + left + 300.0;
            column.lines = (in_full < by_entries).then_some(lines);
            work += in_full.min(by_entries);
            left -= count;
        }
        Self { side, columns, work }
    }

    /// Adds ⟨Gₐ, T G_b T⟩ to the lower triangle, for T = QQᵀ.
    pub fn add_schur(&self, q: MatRef<'_, f64>, schur: &mut Mat<f64>) {
        let t = small(q, q.transpose());
        let line = |k: u32| t.col_as_slice(k as usize);
        let (mut slots, mut whole) = (vec![0; self.side], vec![0.0; self.side * self.side]);
        for (k, Column { unknown, entries, lines }) in self.columns.iter().enumerate() {
            let mut add = |other: &Column, value: f64| {
                schur[(other.unknown.max(*unknown), other.unknown.min(*unknown))] += 2.0 * value
            };
            let Some(lines) = lines else {
                for other in &self.columns[k..] {
                    let with = |&(i, j, value): &(u32, u32, f64)| {
                        let (ti, tj) = (line(i), line(j));
                        let pair = |&(a, b, own): &(u32, u32, f64)| {
                            own * (ti[a as usize] * tj[b as usize] + ti[b as usize] * tj[a as usize])
                        };
                        value * other.entries.iter().map(pair).sum::<f64>()
                    };
                    add(other, entries.iter().map(with).sum());
                }
                continue;
            };
            // T G T is U Vᵀ + V Uᵀ, where V has the lines of T.
            lines.iter().enumerate().for_each(|(slot, &line)| slots[line] = slot);
            let mut u = Mat::<f64>::zeros(self.side, lines.len());
            for &(i, j, value) in entries {
                u.col_as_slice_mut(slots[j as usize]).iter_mut().zip(line(i)).for_each(|(u, t)| *u += value * t);
            }
            let v = Mat::from_fn(self.side, lines.len(), |i, slot| t[(i, lines[slot])]);
            let mut out = MatMut::from_column_major_slice_mut(&mut whole, self.side, self.side);
            matmul(out.as_mut(), Accum::Replace, &u, v.transpose(), 1.0, Par::Seq);
            matmul(out.as_mut(), Accum::Add, &v, u.transpose(), 1.0, Par::Seq);
            clear_upper_halves();
            for other in &self.columns[k..] {
                add(
                    other,
                    other.entries.iter().map(|&(i, j, value)| value * whole[i as usize + self.side * j as usize]).sum(),
                );
            }
        }
    }
}
