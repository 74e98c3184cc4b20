//! Products with the Hessian of a loss on the entries of ABᵀ, by A and B, in single precision.
//!
//! For the loss's derivatives G and curvatures W at the entries, and E = W∘(δA·Bᵀ + A·δBᵀ), the product is
//! (EB + G·δB, EᵀA + Gᵀ·δA). One pass over the entries gives both. A pair of factors is stored as one panel, with the
//! rows of the short factor A above those of B.

use std::ops::Range;

use bytemuck::cast_slice_mut;
use pulp::Simd;

use crate::linalg::partial_sums::sum_parts;
use crate::linalg::single::Single;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::sparse::simd::{Kernel, Table, dispatch, fetch_ahead, paired_spread};
use crate::runtime::threads::{Threads, split_at_ranges};

/// Entries whose rows are used again while they are still in the nearest cache.
const RUN: usize = 16;
/// A product costs about as much as this many plain passes over the entries.
const PASSES: usize = 3;

/// The Hessian at one pair of factors.
#[derive(Clone, Copy)]
pub struct FactorHessian<'a> {
    /// The places of the entries.
    pub sparse: &'a Sparse,
    /// A above B.
    pub factors: &'a Single,
    /// G, and a factor that brings it into the range of `f32`.
    pub derivatives: (&'a [f64], f64),
    /// W, which is empty when all are 1, and the like factor.
    pub curvatures: (&'a [f64], f64),
}

impl FactorHessian<'_> {
    /// image = the Hessian times `direction`.
    pub fn times(self, threads: &Threads, direction: &Single, image: &mut Single) {
        let sparse = self.sparse;
        let stride = image.stride();
        let (short, long) = image.data_mut().split_at_mut(sparse.extent * stride);
        let parts = sparse.summands(PASSES * sparse.work(stride), stride / 2);
        sum_parts(threads, split_at_ranges(long, parts, |j| j * stride), short, |(lines, long), short| {
            dispatch(Task { hessian: self, direction, lines, short, long });
        });
    }
}

struct Task<'a> {
    hessian: FactorHessian<'a>,
    direction: &'a Single,
    lines: Range<usize>,
    /// What these lines add to the image's short part.
    short: &'a mut [f32],
    /// Their own rows of its long part.
    long: &'a mut [f32],
}

impl Kernel for Task<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let FactorHessian { sparse, factors, derivatives, curvatures } = self.hessian;
        let factors = Table::<f32, S>::new(simd, factors.storage());
        let direction = Table::<f32, S>::new(simd, self.direction.storage());
        let short: &mut [S::f32s] = cast_slice_mut(self.short);
        let long: &mut [S::f32s] = cast_slice_mut(self.long);
        let mut scratch = [[0.0f32; RUN]; 2];

        for (j, out) in self.lines.zip(long.chunks_exact_mut(factors.width)) {
            let own = factors.row(sparse.extent + j);
            let own_change = direction.row(sparse.extent + j);
            fetch_ahead(own);
            fetch_ahead(own_change);
            fetch_ahead(out);
            out.fill(simd.splat_f32s(0.0));
            let entries = sparse.line(j);
            for first in entries.clone().step_by(RUN) {
                let run = first..entries.end.min(first + RUN);
                let places = &sparse.places[run.clone()];
                let [changes, slopes] = &mut scratch;
                let (changes, slopes) = (&mut changes[..run.len()], &mut slopes[..run.len()]);
                fetch_ahead(places);
                fetch_ahead(&derivatives.0[run.clone()]);

                factors.paired_dots(direction, [own_change, own], places, changes);
                for (slope, derivative) in slopes.iter_mut().zip(&derivatives.0[run.clone()]) {
                    *slope = (derivatives.1 * derivative) as f32;
                }
                for (change, curvature) in changes.iter_mut().zip(curvatures.0.get(run).unwrap_or(&[])) {
                    *change *= (curvatures.1 * curvature) as f32;
                }
                factors.add_rows(out, places, changes);
                direction.add_rows(out, places, slopes);
                paired_spread(simd, short, [own, own_change], places, [changes, slopes]);
            }
        }
    }
}
