//! Each entry of a square array together with its mirror image.

use std::array::from_fn;

/// The side of a tile. It and its mirror image stay in the registers.
const TILE: usize = 4;

/// Replaces each entry on or above the diagonal and its mirror image by what `mean` makes of the two.
pub(super) fn average<T: Copy>(x: &mut [T], side: usize, mean: impl Fn(T, T) -> (T, T)) {
    let tiled = side - side % TILE;
    for j in (0..tiled).step_by(TILE) {
        let (before, own) = x.split_at_mut(j * side);
        for (i, columns) in (0..j).step_by(TILE).zip(before.chunks_exact_mut(TILE * side)) {
            let tile = |from: &[T], first: usize| -> [[T; TILE]; TILE] {
                from_fn(|col| *from[first + col * side..].first_chunk().expect("the tile lies inside"))
            };
            let (upper, lower) = (tile(own, i), tile(columns, j));
            for k in 0..TILE {
                own[i + k * side..][..TILE]
                    .copy_from_slice(&from_fn::<T, TILE, _>(|l| mean(upper[k][l], lower[l][k]).0));
                columns[j + k * side..][..TILE]
                    .copy_from_slice(&from_fn::<T, TILE, _>(|l| mean(upper[l][k], lower[k][l]).1));
            }
        }
    }
    for j in 0..side {
        for i in if j < tiled { j - j % TILE } else { 0 }..=j {
            (x[i + j * side], x[j + i * side]) = mean(x[i + j * side], x[j + i * side]);
        }
    }
}
