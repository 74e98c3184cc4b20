//! The vector operations under the sparse kernels, compiled for each instruction set and chosen at run time.
//!
//! Everything here must be inlined into [`dispatch`], or it is compiled for the baseline processor.

use pulp::Simd;

/// A computation on panel rows of `width` vectors.
pub(super) trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S, width: usize) -> Self::Output;
}

/// Runs a kernel on rows of `stride` doubles with the widest vectors that the processor has.
pub(super) fn dispatch<K: Kernel>(stride: usize, kernel: K) -> K::Output {
    struct Call<K>(usize, K);

    impl<K: Kernel> pulp::WithSimd for Call<K> {
        type Output = K::Output;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> K::Output {
            let lanes = size_of::<S::f64s>() / size_of::<f64>();
            // At small ranks the loop over a row costs more than its body, so those widths are unrolled.
            match self.0 {
                8 => self.1.run(simd, 8 / lanes),
                16 => self.1.run(simd, 16 / lanes),
                24 => self.1.run(simd, 24 / lanes),
                stride => self.1.run(simd, stride / lanes),
            }
        }
    }

    pulp::Arch::new().dispatch(Call(stride, kernel))
}

#[inline(always)]
pub(super) fn vectors<S: Simd>(data: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(data).0
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd>(data: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(data).0
}

#[inline(always)]
pub(super) fn row<V>(table: &[V], width: usize, i: usize) -> &[V] {
    &table[i * width..][..width]
}

#[inline(always)]
pub(super) fn row_mut<V>(table: &mut [V], width: usize, i: usize) -> &mut [V] {
    &mut table[i * width..][..width]
}

/// Four rows at once give the processor independent work and share the loads of the other operand.
#[inline(always)]
pub(super) fn four_rows<'a, V>(table: &'a [V], width: usize, places: &[u32; 4]) -> [&'a [V]; 4] {
    let [a, b, c, d] = *places;
    [
        row(table, width, a as usize),
        row(table, width, b as usize),
        row(table, width, c as usize),
        row(table, width, d as usize),
    ]
}

/// ⟨x, rows[n]⟩ for each n.
#[inline(always)]
pub(super) fn dots<S: Simd, const N: usize>(simd: S, x: &[S::f64s], rows: [&[S::f64s]; N]) -> [f64; N] {
    let mut sums = [simd.splat_f64s(0.0); N];
    for (v, &x) in x.iter().enumerate() {
        for n in 0..N {
            sums[n] = simd.mul_add_e_f64s(x, rows[n][v], sums[n]);
        }
    }
    let mut totals = [0.0; N];
    for n in 0..N {
        totals[n] = simd.reduce_sum_f64s(sums[n]);
    }
    totals
}

/// sum += Σ scales[n]·rows[n].
#[inline(always)]
pub(super) fn add_rows<S: Simd, const N: usize>(simd: S, sum: &mut [S::f64s], scales: [f64; N], rows: [&[S::f64s]; N]) {
    for (v, sum) in sum.iter_mut().enumerate() {
        for n in 0..N {
            *sum = simd.mul_add_e_f64s(simd.splat_f64s(scales[n]), rows[n][v], *sum);
        }
    }
}

/// Runs `$body` on the rows of `$table` at `$places`, four at a time and then singly. In it, `$rows` is the
/// array of rows and `$first` the position in `$places` of the first.
macro_rules! for_rows {
    ($table:expr, $width:expr, $places:expr, |$first:ident, $rows:ident| $body:block) => {{
        let (fours, rest) = $places.as_chunks::<4>();
        for (group, places) in fours.iter().enumerate() {
            let ($first, $rows) = (4 * group, $crate::linalg::simd::four_rows($table, $width, places));
            $body
        }
        for (single, &place) in rest.iter().enumerate() {
            let ($first, $rows) =
                (4 * fours.len() + single, [$crate::linalg::simd::row($table, $width, place as usize)]);
            $body
        }
    }};
}
pub(super) use for_rows;

/// `values[first..]` as an array as long as `_like`.
#[inline(always)]
pub(super) fn take<T, const N: usize>(values: &[f64], first: usize, _like: &[T; N]) -> [f64; N] {
    let mut taken = [0.0; N];
    taken.copy_from_slice(&values[first..][..N]);
    taken
}
