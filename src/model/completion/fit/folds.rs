//! Which observations each fold of a cross-validation holds out.

use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::loss::entries::observed::Observed;
use crate::model::completion::plan::Plan;
use crate::model::statistics::FEWEST;
use crate::runtime::memory::filled;
use crate::runtime::random::Random;

const NO_FOLD: u8 = u8::MAX;

/// The fold that holds out each observation, if any does.
pub(crate) struct Folds {
    assigned: Vec<u8>,
    count: usize,
}

/// The two parts of one fold.
pub(crate) struct Fold {
    pub training: Observed,
    pub held_out: Observations,
}

/// The observations with their positions, in an order that no permutation, transpose or change of unit alters.
fn in_canonical_order(observations: &Observations) -> Vec<(usize, Observation)> {
    let (rows, cols) = observations.shape();
    let mut sums = vec![(0.0, 0.0); rows + cols];
    for o in observations.iter() {
        for line in [o.row, rows + o.col] {
            sums[line] = (sums[line].0 + o.value, sums[line].1 + 1.0);
        }
    }
    let level = |o: &Observation| sums[o.row].0 / sums[o.row].1 + sums[rows + o.col].0 / sums[rows + o.col].1;
    let mut listed: Vec<(usize, Observation)> = observations.iter().enumerate().collect();
    listed.sort_by(|(_, a), (_, b)| a.value.total_cmp(&b.value).then_with(|| level(a).total_cmp(&level(b))));
    listed
}

/// For each column, the first of those that stand for its variable.
fn first_places(observations: &Observations) -> Vec<usize> {
    match observations.table() {
        Some(table) => table.variables().flat_map(|(_, places)| places.clone().map(move |_| places.start)).collect(),
        None => (0..observations.shape().1).collect(),
    }
}

impl Folds {
    /// The folds. There are none if they would hold out too few entries.
    pub fn new(observations: &Observations, plan: &Plan, seed: u64) -> Result<Self> {
        let count = plan.folds;
        let (rows, cols) = observations.shape();
        let mut remaining = filled(0usize, rows + cols, "the validation split")?;
        for o in observations.iter() {
            remaining[o.row] += 1;
            remaining[rows + o.col] += 1;
        }
        let mut remaining = vec![remaining; count];
        let mut assigned = filled(NO_FOLD, observations.count(), "the validation split")?;
        let is_mirrored = observations.is_mirrored();
        let mut hold_out = |k: usize, o: Observation, fold: usize| {
            let lines = [o.row, if is_mirrored { o.col } else { rows + o.col }];
            // No penalty changes the error of a line's last entry, which would only drown the others.
            if fold < count && lines.iter().all(|&line| remaining[fold][line] > 1) {
                lines.iter().for_each(|&line| remaining[fold][line] -= 1);
                assigned[k] = fold as u8;
            }
        };
        let firsts = first_places(observations);
        let is_dealt = |(_, o): &(usize, Observation)| (!is_mirrored || o.row >= o.col) && firsts[o.col] == o.col;
        if plan.is_stratified {
            // The parts take turns, so each holds the same mix of small and large values, and nothing is left to chance.
            for (turn, (k, o)) in in_canonical_order(observations).into_iter().filter(is_dealt).enumerate() {
                hold_out(k, o, turn % plan.parts);
            }
        } else {
            let mut random = Random::new(seed);
            for (k, o) in observations.iter().enumerate().filter(is_dealt) {
                hold_out(k, o, (random.uniform() / plan.validation_share) as usize);
            }
        }
        if is_mirrored {
            // The two are one value, and so are held out together.
            let table = observations.sparse();
            for (k, (col, row, ..)) in table.entries().enumerate().filter(|(_, (col, row, ..))| row < col) {
                let image = table.places[table.line(row)].partition_point(|&place| (place as usize) < col);
                assigned[k] = assigned[table.line(row).start + image];
            }
        }
        if firsts.iter().enumerate().any(|(col, &first)| first < col) {
            // A word's 1s and 0s would give each other away. Its first comes first, by rows and by columns.
            let mut of_word = filled(NO_FOLD, rows, "the validation split")?;
            for (fold, o) in assigned.iter_mut().zip(observations.iter()) {
                if firsts[o.col] == o.col { of_word[o.row] = *fold } else { *fold = of_word[o.row] }
            }
        }
        let folds = Self { assigned, count };
        Ok(if folds.held_out() >= FEWEST { folds } else { Self { count: 0, ..folds } })
    }

    /// The entries that some fold holds out.
    pub fn held_out(&self) -> usize {
        self.assigned.iter().filter(|&&fold| fold != NO_FOLD).count()
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The folds of these observations, or of the same entries in other units.
    pub fn split(&self, observations: &Observations) -> Result<Vec<Fold>> {
        let split = |fold: usize| {
            let part = |is_held: bool| {
                observations.filter_map(|k, o| ((usize::from(self.assigned[k]) == fold) == is_held).then_some(o.value))
            };
            Ok(Fold {
                training: Observed::new(part(false)?.still_mirrored(observations), false),
                held_out: part(true)?,
            })
        };
        (0..self.count).filter(|&fold| self.assigned.contains(&(fold as u8))).map(split).collect()
    }
}
