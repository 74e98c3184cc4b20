//! What other rows say of a cell. Each hint is a change to the cell's prediction from its own row, and never uses the cell.
//!
//! Some rows give two hints: their mean misfit, and the way from the prediction to their mean value.

use std::collections::HashMap;

use crate::model::statistics::FEWEST;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::nearest::{NEAREST, Search};
use crate::model::tabular::variable::Variable;

/// The numbers of similar rows that give hints, and of the rows on either side.
const SIMILAR: [usize; 3] = [2, 5, NEAREST];
const ADJACENT: [usize; 2] = [1, 3];
/// A column makes groups if it has several values, each in two rows on average. The first few such are tried.
const MOST_GROUPINGS: usize = 4;
/// Where the hint of the variable's own mean stands.
pub const OF_MEAN: usize = 0;

/// A column whose equal cells make groups of rows.
pub struct Grouping {
    name: String,
    /// Each row's group, if it has one.
    members: Vec<Option<u32>>,
    count: usize,
}

impl Grouping {
    /// The groupings among named columns, which hold NaN for a gap.
    pub fn among(columns: impl Iterator<Item = (String, Vec<f64>)>) -> Vec<Self> {
        let grouping = |(name, cells): (String, Vec<f64>)| {
            let mut numbers = HashMap::new();
            let mut number = |cell: f64| {
                let next = numbers.len() as u32;
                *numbers.entry(cell.to_bits()).or_insert(next)
            };
            let members: Vec<_> = cells.iter().map(|&cell| (!cell.is_nan()).then(|| number(cell))).collect();
            let count = numbers.len();
            (count >= FEWEST && 2 * count <= members.iter().flatten().count()).then_some(Self { name, members, count })
        };
        columns.filter_map(grouping).take(MOST_GROUPINGS).collect()
    }
}

/// Sums over some rows, for each of the target's columns.
#[derive(Clone)]
struct Sums {
    weight: f64,
    values: Vec<f64>,
    misfits: Vec<f64>,
}

/// The hints for one variable.
pub struct Hints<'a> {
    target: &'a Variable,
    cells: &'a Cells,
    predictions: &'a Cells,
    search: Search<'a>,
    /// The rows that have the target, rising, and the sums over them all and over each group.
    known: Vec<usize>,
    whole: Sums,
    groups: Vec<(&'a Grouping, Vec<Sums>)>,
    found: Vec<usize>,
}

impl<'a> Hints<'a> {
    pub fn new(
        target: &'a Variable,
        cells: &'a Cells,
        predictions: &'a Cells,
        search: Search<'a>,
        groupings: &'a [Grouping],
    ) -> Self {
        let zeros = vec![0.0; target.places.len()];
        let none = Sums { weight: 0.0, values: zeros.clone(), misfits: zeros };
        let known = cells.rows_with(target.places.start);
        let mut hints = Self {
            target,
            cells,
            predictions,
            search,
            known,
            whole: none.clone(),
            groups: Vec::new(),
            found: Vec::new(),
        };
        let mut whole = none.clone();
        hints.known.iter().for_each(|&row| hints.add(&mut whole, row, 1.0));
        for grouping in groupings.iter().filter(|grouping| grouping.name != target.name) {
            let mut sums = vec![none.clone(); grouping.count];
            for &row in &hints.known {
                grouping.members[row].into_iter().for_each(|group| hints.add(&mut sums[group as usize], row, 1.0));
            }
            hints.groups.push((grouping, sums));
        }
        Self { whole, ..hints }
    }

    pub fn known(&self) -> &[usize] {
        &self.known
    }

    /// Where each hint comes from, in their order. The mean has no name.
    pub fn sources(&self) -> Vec<String> {
        let similar = SIMILAR.map(|_| "similar rows".to_string());
        let adjacent = ADJACENT.map(|_| "the order of the rows".to_string());
        let groups = self.groups.iter().map(|(grouping, _)| format!("the groups of '{}'", grouping.name));
        let pairs = similar.into_iter().chain(adjacent).chain(groups).flat_map(|source| [source.clone(), source]);
        std::iter::once(String::new()).chain(pairs).collect()
    }

    fn add(&self, sums: &mut Sums, row: usize, weight: f64) {
        sums.weight += weight;
        for (k, col) in self.target.places.clone().enumerate() {
            sums.values[k] += weight * self.cells.at(row, col);
            sums.misfits[k] += weight * (self.cells.at(row, col) - self.predictions.at(row, col));
        }
    }

    /// A row's hints, one after another, each with a number for each of the target's columns. With a `mean`, they
    /// are changes to that, and as if the row had no other value.
    pub fn of(&mut self, row: usize, mean: Option<&[f64]>) -> Vec<f64> {
        if mean.is_some() {
            self.found.clear()
        } else {
            self.search.nearest(row, &mut self.found)
        }
        let own = mean.unwrap_or(&self.predictions.row(row)[self.target.places.clone()]);
        let mut hints = Vec::new();
        let is_known = !self.cells.at(row, self.target.places.start).is_nan();
        // `doubt` is a weight of rows that fit their predictions.
        let mut push = |sums: &Sums, doubt: f64, with_misfits: bool| {
            let share = if sums.weight > 0.0 { (sums.weight + doubt).recip() } else { 0.0 };
            hints.extend(sums.values.iter().zip(own).map(|(sum, own)| share * (sum - sums.weight * own)));
            hints.extend(
                sums.misfits.iter().filter(|_| with_misfits).map(|sum| if mean.is_some() { 0.0 } else { share * sum }),
            );
        };
        let without_own = |sums: &Sums| {
            let mut others = sums.clone();
            is_known.then(|| self.add(&mut others, row, -1.0));
            others
        };
        push(&without_own(&self.whole), 0.0, false);

        let none = Sums { weight: 0.0, values: vec![0.0; own.len()], misfits: vec![0.0; own.len()] };
        let (mut sums, mut taken) = (none.clone(), 0);
        for count in SIMILAR {
            self.found.iter().take(count).skip(taken).for_each(|&other| self.add(&mut sums, other, 1.0));
            push(&sums, 0.0, true);
            taken = count;
        }
        // With weights in inverse proportion to the distances, two rows give the line between them.
        let (above, below) = self.known.split_at(self.known.partition_point(|&other| other < row));
        let (mut sums, mut taken) = (none.clone(), 0);
        for count in ADJACENT {
            let sides = above
                .iter()
                .rev()
                .take(count)
                .skip(taken)
                .chain(below[usize::from(is_known)..].iter().take(count).skip(taken));
            sides.for_each(|&other| self.add(&mut sums, other, (other.abs_diff(row) as f64).recip()));
            push(&sums, 0.0, true);
            taken = count;
        }
        for (grouping, sums) in &self.groups {
            push(
                &grouping.members[row].map_or_else(|| none.clone(), |group| without_own(&sums[group as usize])),
                0.5,
                true,
            );
        }
        hints
    }
}
