//! A proximal map under a rank cap, from the same map without it.
//!
//! g ignores the order of its values, so the best spectrum with k nonzeros keeps the j largest values of c and the
//! k − j smallest, for some j. On a chosen support the map needs no change: if other numbers in the remaining places make
//! it return zeros there, its result is the best spectrum with that support.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::linalg::vector;

/// After zero, those numbers are the negatives of these multiples of the spectrum's size. A bound on the sign of
/// eigenvalues keeps the first at zero, and the second serves a function that is infinitely steep there.
const FILLERS: [f64; 3] = [0.0, -4.0, -1e12];

/// The cap on each block of a spectrum.
pub(crate) struct RankCap {
    pub max_rank: usize,
    pub blocks: Vec<Range<usize>>,
}

impl RankCap {
    /// Whether no block has too many values of a magnitude above `floor`.
    pub fn allows(&self, u: &[f64], floor: f64) -> bool {
        let rank = |block: &Range<usize>| u[block.clone()].iter().filter(|value| value.abs() > floor).count();
        self.blocks.iter().all(|block| block.len() <= self.max_rank || rank(block) <= self.max_rank)
    }

    /// The minimiser of value(u) + ½‖u − c‖² under the cap, given the map that minimises it without.
    pub fn minimise(
        &self,
        c: &[f64],
        mut map: impl FnMut(&[f64]) -> Result<Vec<f64>>,
        value: impl Fn(&[f64]) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let free = map(c)?;
        if self.allows(&free, 0.0) {
            return Ok(free);
        }
        let size = vector::largest(c) + free.iter().map(|value| value.abs()).sum::<f64>();
        let mut candidates = Vec::new();
        for is_kept in self.supports(c, &free) {
            for filler in FILLERS {
                let filled: Vec<f64> = (0..c.len()).map(|k| if is_kept[k] { c[k] } else { filler * size }).collect();
                let u = map(&filled)?;
                if (0..c.len()).all(|k| is_kept[k] || u[k] == 0.0) {
                    candidates.push(u);
                    break;
                }
            }
        }
        let mut best: Option<(f64, Vec<f64>)> = None;
        let has_rivals = candidates.len() > 1;
        for u in candidates {
            let cost = if has_rivals { value(&u)? + 0.5 * vector::distance(&u, c).powi(2) } else { 0.0 };
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, u));
            }
        }
        let refusal = || Error::Invalid(format!("h allows no matrix of rank {}; raise max_rank", self.max_rank));
        best.map(|(_, u)| u).ok_or_else(refusal)
    }

    /// The supports that may be the best one, given the result without the cap.
    fn supports(&self, c: &[f64], free: &[f64]) -> Vec<Vec<bool>> {
        let falling = |block: &Range<usize>, key: fn(f64) -> f64| {
            let mut places: Vec<usize> = block.clone().collect();
            places.sort_by(|&a, &b| key(c[b]).total_cmp(&key(c[a])));
            places
        };
        let support = |places: &mut dyn Iterator<Item = usize>| {
            let mut is_kept = vec![false; c.len()];
            places.for_each(|k| is_kept[k] = true);
            is_kept
        };
        let rank = self.max_rank;
        let [whole] = &self.blocks[..] else {
            // Blocks have singular values, whose signs do not count.
            let largest = |block| falling(block, f64::abs).into_iter().take(rank);
            return vec![support(&mut self.blocks.iter().flat_map(largest))];
        };
        let places = falling(whole, |value| value);
        let positive = free.iter().filter(|&&value| value > 0.0).count();
        let negative = free.iter().filter(|&&value| value < 0.0).count();
        let split =
            |top: usize| support(&mut places[..top].iter().chain(places.iter().rev().take(rank - top)).copied());
        (rank.saturating_sub(negative)..=rank.min(positive)).map(split).collect()
    }
}
