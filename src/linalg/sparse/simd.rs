//! What the sparse kernels do to one line, compiled for each instruction set and chosen at run time.
//!
//! A row is cut into tiles whose width is a constant, so that the line's own row stays in registers while the rows
//! of a table pass by. Everything here must be inlined into [`dispatch`], or it is compiled for the baseline processor.

use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::Pod;
use pulp::Simd;

use crate::linalg::panel::Panel;

/// A computation on panel rows.
pub(crate) trait Kernel {
    fn run<S: Simd>(self, simd: S);
}

/// Runs a kernel with the widest vectors that the processor has.
pub(crate) fn dispatch<K: Kernel>(kernel: K) {
    struct Call<K>(K);

    impl<K: Kernel> pulp::WithSimd for Call<K> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            self.0.run(simd);
        }
    }

    pulp::Arch::new().dispatch(Call(kernel));
}

/// `f64` or `f32`, with its vectors.
pub(crate) trait Real:
    Pod
    + Send
    + Sync
    + PartialOrd
    + Into<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    type Vector<S: Simd>: Pod;

    fn rounded(value: f64) -> Self;
    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn over<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a·b + c.
    fn fused<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;
}

macro_rules! real {
    ($real:ty, $vector:ident, $splat:ident, $add:ident, $mul:ident, $div:ident, $fused:ident, $sum:ident) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn rounded(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }
            #[inline(always)]
            fn plus<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn times<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$mul(a, b)
            }
            #[inline(always)]
            fn over<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$div(a, b)
            }
            #[inline(always)]
            fn fused<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$fused(a, b, c)
            }
            #[inline(always)]
            fn total<S: Simd>(simd: S, a: S::$vector) -> Self {
                simd.$sum(a)
            }
        }
    };
}
real!(f64, f64s, splat_f64s, add_f64s, mul_f64s, div_f64s, mul_add_e_f64s, reduce_sum_f64s);
real!(f32, f32s, splat_f32s, add_f32s, mul_f32s, div_f32s, mul_add_e_f32s, reduce_sum_f32s);

/// Whole rows of a panel, as vectors.
#[inline(always)]
pub(crate) fn vectors_mut<S: Simd>(data: &mut [f64]) -> &mut [S::f64s] {
    bytemuck::cast_slice_mut(data)
}

/// ⟨a, b⟩.
#[inline(always)]
pub(crate) fn dot<T: Real, S: Simd>(simd: S, a: &[T::Vector<S>], b: &[T::Vector<S>]) -> T {
    let mut sum = T::zeroed().splat(simd);
    for (&a, &b) in a.iter().zip(b) {
        sum = T::fused(simd, a, b, sum);
    }
    T::total(simd, sum)
}

/// Runs `$body` on each tile of the row `$row`, with the tile's first vector and its constant width. The widest
/// takes most of the sixteen registers that AVX2 has.
macro_rules! for_tiles {
    ($row:expr, |$first:ident, $tile:ident| $body:expr) => {
        for_tiles!($row, |$first, $tile| $body, 1 2 3 4 5 6 7 8 10 12)
    };
    ($row:expr, |$first:ident, $tile:ident| $body:expr, $($size:literal)*) => {{
        let mut $first = 0;
        while $first < $row.len() {
            let size = match $row.len() - $first {
                rest @ (..=8 | 10 | 12) => rest,
                ..20 => 8,
                _ => 12,
            };
            // Rows are whole cache lines, so narrow vectors come in pairs and the odd sizes need no code.
            let paired = size_of_val(&$row[0]) < 64;
            match size {
                $($size if !paired || $size % 2 == 0 => {
                    const $tile: usize = $size;
                    $body
                })*
                _ => unreachable!(),
            }
            $first += size;
        }
    }};
}

/// The rows of a panel, read as numbers of type `T`, which the entries of a line pick by their places.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a, T: Real, S: Simd> {
    simd: S,
    data: &'a [T::Vector<S>],
    /// Vectors in a row.
    pub width: usize,
}

impl<'a, T: Real, S: Simd> Table<'a, T, S> {
    #[inline(always)]
    pub fn new(simd: S, panel: &'a Panel) -> Self {
        let width = panel.stride() * size_of::<f64>() / size_of::<T::Vector<S>>();
        Self { simd, data: bytemuck::cast_slice(panel.data()), width }
    }

    #[inline(always)]
    pub fn row(self, i: usize) -> &'a [T::Vector<S>] {
        &self.data[i * self.width..][..self.width]
    }

    #[inline(always)]
    fn tile<const N: usize>(self, place: u32, first: usize) -> &'a [T::Vector<S>] {
        let at = place as usize * self.width + first;
        &self.data[at..at + N]
    }

    /// out[n] = ⟨x, row places[n]⟩.
    #[inline(always)]
    pub fn dots(self, x: &[T::Vector<S>], places: &[u32], out: &mut [T]) {
        let simd = self.simd;
        for_tiles!(x, |first, N| {
            let own: [_; N] = held(x, first);
            for (&place, out) in places.iter().zip(&mut *out) {
                let row = self.tile::<N>(place, first);
                let (mut even, mut odd) = (T::times(simd, own[0], row[0]), T::times(simd, own[N - 1], row[N - 1]));
                for v in 2..own.len() {
                    (even, odd) = (odd, T::fused(simd, own[v - 1], row[v - 1], even));
                }
                let sum = T::total(simd, if N == 1 { even } else { T::plus(simd, even, odd) });
                *out = if first == 0 { sum } else { *out + sum };
            }
        });
    }

    /// out[n] = ⟨x, row places[n]⟩ + ⟨y, that row of `other`⟩, which costs little more than one of them.
    #[inline(always)]
    pub fn paired_dots(self, other: Self, [x, y]: [&[T::Vector<S>]; 2], places: &[u32], out: &mut [T]) {
        let simd = self.simd;
        for_tiles!(x, |first, N| {
            let (x, y): ([_; N], [_; N]) = (held(x, first), held(y, first));
            for (&place, out) in places.iter().zip(&mut *out) {
                let (row, other_row) = (self.tile::<N>(place, first), other.tile::<N>(place, first));
                let mut of_x = T::times(simd, x[0], row[0]);
                let mut of_y = T::times(simd, y[0], other_row[0]);
                for v in 1..x.len() {
                    of_x = T::fused(simd, x[v], row[v], of_x);
                    of_y = T::fused(simd, y[v], other_row[v], of_y);
                }
                let sum = T::total(simd, T::plus(simd, of_x, of_y));
                *out = if first == 0 { sum } else { *out + sum };
            }
        });
    }

    /// sum += Σ scales[n]·row places[n].
    #[inline(always)]
    pub fn add_rows(self, sum: &mut [T::Vector<S>], places: &[u32], scales: &[T]) {
        let simd = self.simd;
        for_tiles!(sum, |first, N| {
            let mut own: [_; N] = held(sum, first);
            for (&place, &scale) in places.iter().zip(scales) {
                let (row, scale) = (self.tile::<N>(place, first), scale.splat(simd));
                for v in 0..N {
                    own[v] = T::fused(simd, scale, row[v], own[v]);
                }
            }
            sum[first..first + N].copy_from_slice(&own);
        });
    }
}

/// Row places[n] of `out` += scales[n]·x, for each n.
#[inline(always)]
pub(crate) fn spread<T: Real, S: Simd>(
    simd: S,
    out: &mut [T::Vector<S>],
    x: &[T::Vector<S>],
    places: &[u32],
    scales: &[T],
) {
    for_tiles!(x, |first, N| {
        let own: [_; N] = held(x, first);
        for (&place, &scale) in places.iter().zip(scales) {
            let (at, scale) = (place as usize * x.len() + first, scale.splat(simd));
            let row = &mut out[at..at + N];
            for v in 0..N {
                row[v] = T::fused(simd, scale, own[v], row[v]);
            }
        }
    });
}

/// Two calls of [`spread`] that read and write each row of `out` once.
#[inline(always)]
pub(crate) fn paired_spread<T: Real, S: Simd>(
    simd: S,
    out: &mut [T::Vector<S>],
    [x, y]: [&[T::Vector<S>]; 2],
    places: &[u32],
    [x_scales, y_scales]: [&[T]; 2],
) {
    let width = x.len();
    for_tiles!(x, |first, N| {
        let (x, y): ([_; N], [_; N]) = (held(x, first), held(y, first));
        for (&place, (x_scale, y_scale)) in places.iter().zip(x_scales.iter().zip(y_scales)) {
            let (x_scale, y_scale) = (x_scale.splat(simd), y_scale.splat(simd));
            let row = &mut out[place as usize * width + first..][..N];
            for v in 0..N {
                row[v] = T::fused(simd, y_scale, y[v], T::fused(simd, x_scale, x[v], row[v]));
            }
        }
    });
}

/// A copy of one tile, for the registers.
#[inline(always)]
fn held<V: Pod, const N: usize>(row: &[V], first: usize) -> [V; N] {
    let mut tile = [V::zeroed(); N];
    tile.copy_from_slice(&row[first..first + N]);
    tile
}

/// Fetches what lies a little further on in the array that `used` is part of. The processor's own prefetcher loses
/// track of such streams among the table's random rows.
#[inline(always)]
pub(crate) fn fetch_ahead<T>(used: &[T]) {
    const AHEAD: usize = 2048;
    for line in 0..size_of_val(used).div_ceil(64) {
        let _address = used.as_ptr().cast::<i8>().wrapping_add(AHEAD + 64 * line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE is part of x86-64, and a prefetch accesses nothing, so any address will do.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address);
        }
    }
}
