//! Complex products by real kernels.
//!
//! A complex m x n matrix is stored as a real 2m x n array, in which rows 2i and 2i + 1 are the two parts of row i. The
//! array of U·V* is the real product [U, −iU]·[Re V, Im V]ᵀ, which takes just the multiplications that a complex one does.

use crate::linalg::panel::Panel;
use crate::runtime::threads::Threads;

/// [Re A, Im A], with one row for each row of the complex A.
pub fn parts(threads: &Threads, a: &Panel) -> Panel {
    let width = a.cols();
    let mut out = Panel::zeros(a.rows() / 2, 2 * width);
    out.for_each_row(threads, |i, row| {
        row[..width].copy_from_slice(&a.row(2 * i)[..width]);
        row[width..2 * width].copy_from_slice(&a.row(2 * i + 1)[..width]);
    });
    out
}

/// The complex A, from [Re A, Im A].
pub fn from_parts(threads: &Threads, parts: &Panel) -> Panel {
    let width = parts.cols() / 2;
    let mut out = Panel::zeros(2 * parts.rows(), width);
    out.for_each_row(threads, |i, row| row[..width].copy_from_slice(&parts.row(i / 2)[i % 2 * width..][..width]));
    out
}

/// [A, −iA], for a complex A.
pub fn with_turned(threads: &Threads, a: &Panel) -> Panel {
    let width = a.cols();
    let mut out = Panel::zeros(a.rows(), 2 * width);
    out.for_each_row(threads, |i, row| {
        let sign = if i % 2 == 0 { 1.0 } else { -1.0 };
        row[..width].copy_from_slice(&a.row(i)[..width]);
        row[width..2 * width].iter_mut().zip(a.row(i ^ 1)).for_each(|(entry, other_part)| *entry = sign * other_part);
    });
    out
}

/// A + iB, from the complex [A, B].
pub fn folded(threads: &Threads, halves: &Panel) -> Panel {
    let width = halves.cols() / 2;
    let mut out = Panel::zeros(halves.rows(), width);
    out.for_each_row(threads, |i, row| {
        let sign = if i % 2 == 0 { -1.0 } else { 1.0 };
        let terms = halves.row(i).iter().zip(&halves.row(i ^ 1)[width..]);
        row[..width].iter_mut().zip(terms).for_each(|(entry, (own, other_part))| *entry = own + sign * other_part);
    });
    out
}
