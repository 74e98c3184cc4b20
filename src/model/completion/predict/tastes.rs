//! The columns that a row is likeliest to choose and then to like.
//!
//! The highest predicted ratings go to obscure items, which few people would pick. The chance of being chosen comes from a
//! truncated SVD of who has rated what (P. Cremonesi, Y. Koren and R. Turrin, Performance of recommender algorithms on top-N
//! recommendation tasks, 2010), at the rank that best finds held-out choices.

use crate::error::Result;
use crate::linalg::dense::decompose::eigen;
use crate::linalg::dense::field_qr::FieldQr;
use crate::linalg::field::Field;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::model::completion::predict::training::Seen;
use crate::model::rules::POWER_PASSES;
use crate::model::statistics::{SAMPLE, SLIGHT};
use crate::model::tabular::cells::spread;
use crate::model::tabular::variable::moments;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// The ranks that are tried are the powers of two up to this.
const MOST_RANK: usize = 64;
/// Validation holds out this share of the entries, and counts how many come among the first few columns of a sample of the rows.
const HELD_OUT: f64 = 0.2;
const FIRST_FEW: usize = 10;

/// Which columns go together, and what counts as liking one.
pub(crate) struct Tastes {
    /// The leading right singular vectors of the pattern of entries.
    basis: Panel,
    /// The mean and the deviation of the predictions for what was chosen.
    usual: f64,
    deviation: f64,
}

/// The `count` columns with the highest scores, best first.
pub(super) fn best_of(mut scores: Vec<(usize, f64)>, count: usize) -> Vec<(usize, f64)> {
    let order = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
    if count < scores.len() {
        scores.select_nth_unstable_by(count, order);
        scores.truncate(count);
    }
    scores.sort_unstable_by(order);
    scores
}

/// The leading right singular vectors of the 1s at these entries.
fn singular_vectors<I: Iterator<Item = (usize, usize)>>(
    threads: &Threads,
    shape: (usize, usize),
    entries: impl Fn() -> I,
) -> Result<Panel> {
    let ones = Sparse::group(shape, false, || entries().map(|(row, col)| (row, col, 1.0, 1.0)))?;
    let mut basis = Panel::gaussian(shape.1, MOST_RANK.min(shape.0).min(shape.1), &mut Random::new(0));
    for _ in 0..POWER_PASSES {
        basis =
            FieldQr::new(threads, Field::Real, ones.gram_times_panel(threads, &ones.values, &basis))?.into_q(threads);
    }
    let rotation = eigen(ones.gather(threads, &ones.values, &basis).gram(threads).as_ref())?.vectors;
    Ok(basis.times(threads, rotation.as_ref()))
}

/// A row's coordinates in the basis, from the columns that it has chosen.
fn coordinates(basis: &Panel, chosen: impl Iterator<Item = usize>) -> Vec<f64> {
    let mut sum = vec![0.0; basis.stride()];
    chosen.for_each(|col| vector::add_scaled(&mut sum, 1.0, basis.row(col)));
    sum
}

/// The rank at which most held-out entries are found.
fn validated_rank(threads: &Threads, seen: &Seen, cols: usize) -> Result<usize> {
    let split = |row: usize| -> (Vec<u32>, Vec<u32>) {
        let mut random = Random::new(row as u64);
        seen.row(row).iter().partition(|_| random.uniform() < HELD_OUT)
    };
    let kept = || (0..seen.rows()).flat_map(|row| split(row).1.into_iter().map(move |col| (row, col as usize)));
    let basis = singular_vectors(threads, (seen.rows(), cols), kept)?;
    let ranks: Vec<usize> = (0..=basis.cols().ilog2()).map(|power| 1 << power).collect();
    let hits = threads.map(spread(seen.rows(), SAMPLE), |row| {
        let (held, kept) = split(row);
        let own = coordinates(&basis, kept.iter().map(|&col| col as usize));
        let mut chances: Vec<(usize, f64)> =
            (0..cols).filter(|&col| kept.binary_search(&(col as u32)).is_err()).map(|col| (col, 0.0)).collect();
        let hits_at = |&rank: &usize| {
            let added = rank / 2..rank;
            chances
                .iter_mut()
                .for_each(|(col, chance)| *chance += vector::dot(&basis.row(*col)[added.clone()], &own[added.clone()]));
            best_of(chances.clone(), FIRST_FEW)
                .iter()
                .filter(|best| held.binary_search(&(best.0 as u32)).is_ok())
                .count()
        };
        ranks.iter().map(hits_at).collect::<Vec<usize>>()
    });
    let total = |k: usize| hits.iter().map(|hits| hits[k]).sum::<usize>() as f64;
    Ok(ranks[(1..ranks.len()).fold(0, |best, k| if total(k) > (1.0 + SLIGHT) * total(best) { k } else { best })])
}

impl Tastes {
    pub fn of(seen: &Seen, cols: usize, predict: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let (threads, shape) = (&Threads::new(1), (seen.rows(), cols));
        let bytes = 12.0 * seen.count() as f64 + 24.0 * (MOST_RANK * (shape.0 + shape.1)) as f64;
        require_memory(bytes, || "finding which columns go together".into())?;
        let entries = |row: usize| seen.row(row).iter().map(move |&col| (row, col as usize));
        let basis = singular_vectors(threads, shape, || (0..shape.0).flat_map(entries))?;
        let sample = spread(shape.0, SAMPLE).into_iter().flat_map(entries);
        let predictions: Vec<f64> = sample.map(|(row, col)| predict(row, col)).collect();
        let [usual, deviation, _] = moments(predictions.iter().copied());
        Ok(Self { basis: basis.leading(threads, validated_rank(threads, seen, shape.1)?), usual, deviation })
    }

    /// A logistic function of the prediction.
    fn liking(&self, prediction: f64) -> f64 {
        if self.deviation > 0.0 { (1.0 + ((self.usual - prediction) / self.deviation).exp()).recip() } else { 1.0 }
    }

    /// In proportion to the chance that a row with these choices would choose a column and like it, from its prediction.
    pub fn appeal(&self, chosen: &[u32]) -> impl Fn(usize, f64) -> f64 {
        let own = coordinates(&self.basis, chosen.iter().map(|&col| col as usize));
        move |col, prediction| {
            // The first vector is popularity. Where the row's own choices say nothing, that decides.
            let least = f64::EPSILON * (f64::EPSILON + self.basis.row(col)[0].abs());
            vector::dot(self.basis.row(col), &own).max(least) * self.liking(prediction)
        }
    }
}
