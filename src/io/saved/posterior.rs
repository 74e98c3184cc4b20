//! A posterior's draws as one binary part. `docs/posterior.md` gives the layout.

use std::io::{self, Write};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::io::saved::manifest::{DRAWS, Manifest};
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::posterior::draws::{EFFECTS, Kind, Posterior, SideDraws};
use crate::model::completion::predict::training::Seen;
use crate::runtime::memory::reserved;

pub fn describe(manifest: &mut Manifest, posterior: &Posterior) {
    manifest.add("draws", posterior.count);
    manifest.add("draws_kind", posterior.kind.name());
    manifest.add("draws_rank", posterior.width - EFFECTS);
    manifest.add("draws_row_means", !posterior.rows.means.is_empty());
    manifest.add("draws_col_means", !posterior.cols.means.is_empty());
    manifest.add_number("draws_centre", posterior.centre);
    manifest.add_number("draws_unit", posterior.unit);
    manifest.add_number("draws_weight", posterior.mean_weight);
}

pub fn write(out: &mut dyn Write, posterior: &Posterior) -> io::Result<()> {
    const RUN: usize = 1 << 12;
    let sides = [&posterior.rows, &posterior.cols].map(|side| [&side.factors[..], &side.means, &side.variances]);
    for run in sides.into_iter().flatten().chain([posterior.noise.as_flattened()]).flat_map(|array| array.chunks(RUN)) {
        out.write_all(run.iter().map(|number| number.to_le_bytes()).collect::<Vec<_>>().as_flattened())?;
    }
    posterior.data.values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
}

fn damaged() -> Error {
    Error::Format(format!("{DRAWS} is cut short or damaged: it does not fit the other files"))
}

/// The next array, whose length is the product of `extents`.
fn take(rest: &mut &[u8], extents: [usize; 3]) -> Result<Vec<f32>> {
    let length = extents.iter().try_fold(size_of::<f32>(), |product, &extent| product.checked_mul(extent));
    let (words, _) = length.and_then(|length| rest.split_off(..length)).ok_or_else(damaged)?.as_chunks();
    let mut array = reserved(words.len(), "the draws")?;
    array.extend(words.iter().copied().map(f32::from_le_bytes));
    if array.iter().all(|number| number.is_finite()) { Ok(array) } else { Err(damaged()) }
}

pub fn read(manifest: &Manifest, mut rest: &[u8], seen: &Seen, cols: usize) -> Result<Posterior> {
    let count = manifest.get_with("draws", |text| text.parse().ok().filter(|&count: &usize| count > 0))?;
    let width = manifest.get::<usize>("draws_rank")?.saturating_add(EFFECTS);
    let mut side = |lines: usize, key: &str| -> Result<Arc<SideDraws>> {
        let factors = take(&mut rest, [lines + 1, count, width])?;
        let means = take(&mut rest, [lines + 1, count, if manifest.get(key)? { width } else { 0 }])?;
        Ok(Arc::new(SideDraws { factors, means, variances: take(&mut rest, [lines + 1, count, 1])? }))
    };
    let (row_draws, col_draws) = (side(seen.rows(), "draws_row_means")?, side(cols, "draws_col_means")?);
    let noise = take(&mut rest, [1, count, 2])?.as_chunks().0.to_vec();
    if rest.len() != size_of::<f64>() * seen.count() {
        return Err(damaged());
    }
    let places = || (0..seen.rows()).flat_map(|row| seen.row(row).iter().map(move |&col| (row, col as usize)));
    let entries =
        || places().zip(rest.as_chunks().0).map(|((row, col), &word)| (row, col, f64::from_le_bytes(word), 1.0));
    Ok(Posterior {
        kind: manifest.get_with("draws_kind", |name| Kind::parse(name).ok())?,
        count,
        width,
        rows: row_draws,
        cols: col_draws,
        noise,
        centre: manifest.get("draws_centre")?,
        unit: manifest.get("draws_unit")?,
        mean_weight: manifest.get("draws_weight")?,
        data: Arc::new(Sparse::group((seen.rows(), cols), false, entries)?),
    })
}
