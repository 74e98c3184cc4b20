//! A check that the user's map is linear, and that its adjoint belongs to it.

use crate::error::{Error, Result};
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::maps::action::Action;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// Two sides of an identity agree to this share of their terms' size, which allows for single precision.
const AGREEMENT: f64 = 1e-5;
const TRIALS: usize = 3;

/// Tests both on random arrays.
pub(super) fn check_adjoint(map: &dyn Action, geometry: &Geometry, random: &mut Random) -> Result<()> {
    require_memory(40.0 * geometry.length() as f64, || "checking the map".into())?;
    let threads = &Threads::new(1);
    for _ in 0..TRIALS {
        let [x, other] = [(); 2].map(|()| {
            let mut x = random.normals(geometry.length());
            geometry.symmetrise(&mut x);
            x
        });
        let image = map.apply_dense(threads, geometry, &x)?;
        let of_other = map.apply_dense(threads, geometry, &other)?;
        let of_sum = map.apply_dense(threads, geometry, &vector::combine([(2.0, &x), (1.0, &other)]))?;
        let sum = vector::combine([(2.0, &image), (1.0, &of_other)]);
        if vector::distance(&of_sum, &sum) > AGREEMENT * (vector::norm(&image) + vector::norm(&of_other)) {
            return Err(Error::Callback("the callback apply is not linear; put any offset in the values".into()));
        }

        // With y near the image, the two inner products are as large as their terms, and no error can hide in them.
        let y = vector::combine([(1.0, &image), (1.0, &of_other)]);
        let mut back = Buffer::zeros(x.len());
        map.write_adjoint(threads, geometry, &y, &mut back)?;
        let forward = vector::dot(&image, &y);
        let backward = vector::dot(&x, &back);
        if (forward - backward).abs() > AGREEMENT * vector::norm(&image) * vector::norm(&y) {
            return Err(Error::Callback(format!(
                "the callback adjoint is not the adjoint of apply: <apply(X), y> is {forward:.6e}, but \
                 <X, adjoint(y)> is {backward:.6e}"
            )));
        }
    }
    Ok(())
}
