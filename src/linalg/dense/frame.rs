//! The decomposition Z = P diag(c) Qᵀ of a dense point, for every structure.

use faer::{Accum, Mat, MatRef, c64};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, Svd, eigen, thin_svd};
use crate::linalg::dense::gram::GramSvd;
use crate::linalg::dense::product::{chosen_columns, multiply, product, scaled_columns};
use crate::linalg::field::Field;
use crate::linalg::geometry::{Block, Geometry, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

enum Part {
    Svd(Svd),
    Complex(Svd<c64>),
    Gram(GramSvd),
    Symmetric(Eigen<f64>),
    Hermitian(Eigen<c64>),
}

/// The spectrum of Z, and the means to find its vectors. Without structure, the spectrum is Z itself.
pub struct Frame {
    /// c.
    pub spectrum: Vec<f64>,
    parts: Vec<Part>,
}

/// Some columns of P and Q in one block. Value `indices[k]` goes with left·rightᵀ of column k.
struct Vectors {
    left: Mat<f64>,
    right: Mat<f64>,
    indices: Vec<usize>,
}

/// The vectors of some of a frame's values.
pub struct Basis {
    parts: Vec<Vectors>,
    /// Whether a Gram matrix was used.
    pub squared: bool,
    /// How many times the error of an SVD the Gram route has, or would have, on these values.
    pub condition: f64,
}

/// Runs `task` on each block: blocks in parallel if there are several, otherwise the work inside the one.
fn each_block<R: Send>(threads: &Threads, geometry: &Geometry, task: impl Fn(&Threads, usize) -> R + Sync) -> Vec<R> {
    let blocks = &geometry.blocks;
    let work = blocks.iter().map(|b| (b.rows.len() * b.cols.len()).saturating_mul(10 * b.spectrum.len()));
    if blocks.len() > 1 && Threads::parts(work.fold(0, usize::saturating_add)) > 1 {
        let alone = Threads::new(1);
        return threads.map(0..blocks.len(), |k| task(&alone, k));
    }
    (0..blocks.len()).map(|k| task(threads, k)).collect()
}

impl Frame {
    /// Decomposes z, through Gram matrices if `squared` and they can be had.
    pub fn new(threads: &Threads, geometry: &Geometry, z: &[f64], squared: bool) -> Result<Self> {
        if geometry.structure() == Structure::General {
            return Ok(Self { spectrum: z.to_vec(), parts: Vec::new() });
        }
        let parts = each_block(threads, geometry, |threads, k| {
            let (block, n) = (geometry.view(z, &geometry.blocks[k]), geometry.shape().0);
            match geometry.structure() {
                Structure::Symmetric => eigen(block).map(Part::Symmetric),
                Structure::Hermitian => {
                    eigen(MatRef::<c64>::from_column_major_slice(bytemuck::cast_slice(z), n, n)).map(Part::Hermitian)
                }
                Structure::Complex => thin_svd(Field::Complex.unpack(block).as_ref()).map(Part::Complex),
                _ => match squared.then(|| GramSvd::new(threads, block)).flatten() {
                    Some(gram) => Ok(Part::Gram(gram)),
                    None => thin_svd(block).map(Part::Svd),
                },
            }
        });
        let parts = parts.into_iter().collect::<Result<Vec<_>>>()?;
        let spectrum = parts.iter().flat_map(|part| match part {
            Part::Svd(Svd { s: values, .. })
            | Part::Complex(Svd { s: values, .. })
            | Part::Gram(GramSvd { values, .. })
            | Part::Symmetric(Eigen { values, .. })
            | Part::Hermitian(Eigen { values, .. }) => values,
        });
        Ok(Self { spectrum: spectrum.copied().collect(), parts })
    }

    /// The vectors of the values that `needed` picks, for the same z. `None` if the Gram route cannot give them.
    pub fn basis(
        &self,
        threads: &Threads,
        geometry: &Geometry,
        z: &[f64],
        needed: impl Fn(usize) -> bool + Sync,
    ) -> Option<Basis> {
        if self.parts.is_empty() {
            return Some(Basis::empty());
        }
        let parts = each_block(threads, geometry, |threads, k| {
            let block = &geometry.blocks[k];
            // At a zero eigenvalue, unlike a zero singular value, the gradient of f2ⱽ need not vanish.
            let mut indices: Vec<usize> =
                block.spectrum.clone().filter(|&index| geometry.has_eigenvalues() || needed(index)).collect();
            let chosen: Vec<usize> = indices.iter().map(|index| index - block.spectrum.start).collect();
            let (left, right) = match &self.parts[k] {
                Part::Svd(svd) => (chosen_columns(svd.u.as_ref(), &chosen), chosen_columns(svd.v.as_ref(), &chosen)),
                Part::Gram(gram) => gram.vectors(threads, geometry.view(z, block), &chosen)?,
                Part::Symmetric(eigen) => (eigen.vectors.clone(), eigen.vectors.clone()),
                Part::Hermitian(eigen) => {
                    indices.extend_from_within(..);
                    as_real_products(eigen.vectors.as_ref(), eigen.vectors.as_ref())
                }
                Part::Complex(Svd { u, v, .. }) => {
                    indices.extend_from_within(..);
                    as_real_products(
                        chosen_columns(u.as_ref(), &chosen).as_ref(),
                        chosen_columns(v.as_ref(), &chosen).as_ref(),
                    )
                }
            };
            Some(Vectors { left, right, indices })
        });
        let parts: Vec<Vectors> = parts.into_iter().collect::<Option<_>>()?;
        let spread = |(part, block): (&Vectors, &Block)| {
            part.indices.last().map_or(1.0, |&last| self.spectrum[block.spectrum.start] / self.spectrum[last])
        };
        let condition = parts.iter().zip(&geometry.blocks).map(spread).fold(1.0, f64::max);
        Some(Basis { parts, squared: self.parts.iter().any(|part| matches!(part, Part::Gram(_))), condition })
    }
}

/// Writes each pq*, stored as pairs, as the sum of two real products: p·Re(q)ᵀ − (ip)·Im(q)ᵀ.
fn as_real_products(p: MatRef<'_, c64>, q: MatRef<'_, c64>) -> (Mat<f64>, Mat<f64>) {
    let (n, k) = q.shape();
    let left = Mat::from_fn(2 * p.nrows(), 2 * k, |i, j| {
        let entry = if j < k { p[(i / 2, j)] } else { p[(i / 2, j - k)] * c64::I };
        if i % 2 == 0 { entry.re } else { entry.im }
    });
    (left, Mat::from_fn(n, 2 * k, |i, j| if j < k { q[(i, j)].re } else { -q[(i, j - k)].im }))
}

impl Basis {
    /// The basis of a problem without structure, or of a zero matrix.
    pub(crate) fn empty() -> Self {
        Self { parts: Vec::new(), squared: false, condition: 1.0 }
    }

    /// P diag(values) Qᵀ. Values outside the basis must be zero.
    pub fn assemble(&self, threads: &Threads, geometry: &Geometry, values: &[f64]) -> Buffer {
        if geometry.structure() == Structure::General {
            return Buffer::copy_of(values);
        }
        let mut x = if self.parts.is_empty() { Buffer::zeros } else { Buffer::dirty }(geometry.length());
        for (part, block) in self.parts.iter().zip(&geometry.blocks) {
            let scales: Vec<f64> = part.indices.iter().map(|&index| values[index]).collect();
            let used = scales.iter().rposition(|&scale| scale != 0.0).map_or(0, |last| last + 1);
            let (left, right) = (part.left.subcols(0, used), part.right.subcols(0, used));
            let out = geometry.view_mut(&mut x, block);
            if left.nrows() <= right.nrows() {
                multiply(
                    threads,
                    out,
                    Accum::Replace,
                    scaled_columns(left, &scales[..used]).as_ref(),
                    right.transpose(),
                );
            } else {
                multiply(threads, out, Accum::Replace, left, scaled_columns(right, &scales[..used]).transpose());
            }
        }
        geometry.symmetrise(&mut x);
        x
    }

    /// Dg(PᵀXQ), with zeros outside the basis.
    pub fn diagonal(&self, threads: &Threads, geometry: &Geometry, x: &[f64]) -> Vec<f64> {
        if geometry.structure() == Structure::General {
            return x.to_vec();
        }
        let mut diagonal = vec![0.0; geometry.spectrum_length()];
        for (part, block) in self.parts.iter().zip(&geometry.blocks) {
            let image = product(threads, geometry.view(x, block), part.right.as_ref());
            for (k, &index) in part.indices.iter().enumerate() {
                diagonal[index] += vector::dot(part.left.col_as_slice(k), image.col_as_slice(k));
            }
        }
        diagonal
    }

    /// The factors of P diag(values) Qᵀ, block by block, without the zero values.
    pub(crate) fn factors(&self, geometry: &Geometry, values: &[f64]) -> Option<Spectral> {
        if geometry.structure() == Structure::General {
            return None;
        }
        let eigen = geometry.has_eigenvalues();
        let signed = |index: usize| if eigen { values[index] } else { values[index].abs() };
        let doubles = geometry.field().doubles();
        let mut columns = Vec::new();
        for (part, block) in self.parts.iter().zip(&geometry.blocks) {
            let distinct = part.indices.iter().copied().enumerate().take(part.indices.len() / doubles);
            let mut kept: Vec<_> = distinct.filter(|&(_, index)| values[index] != 0.0).collect();
            kept.sort_by(|a, b| signed(b.1).total_cmp(&signed(a.1)));
            columns.extend(kept.into_iter().map(|(k, index)| (part, block, k, index)));
        }
        let mut u = Panel::zeros(geometry.stored_rows(), columns.len());
        let mut v = Panel::zeros(if eigen { 0 } else { geometry.factor_rows().1 }, columns.len());
        for (j, &(part, block, k, index)) in columns.iter().enumerate() {
            u.view_mut().get_mut(block.rows.clone(), j).copy_from(part.left.col(k));
            if !eigen {
                // The real product of an imaginary part holds its negative.
                let signs = [values[index].signum(), -values[index].signum()];
                let offset = part.indices.len() / doubles;
                let entry = |i: usize| signs[i % doubles] * part.right[(i / doubles, k + i % doubles * offset)];
                let rows = doubles * block.cols.start..doubles * block.cols.end;
                v.view_mut().get_mut(rows.clone(), j).copy_from(faer::Col::from_fn(rows.len(), entry));
            }
        }
        let v = if eigen { u.clone() } else { v };
        Some(Spectral { u, s: columns.iter().map(|column| signed(column.3)).collect(), v })
    }
}
