//! Rough fits of a narrow table, for the folds of a search.
//!
//! With its gaps filled, such a table is decomposed through its small Gram matrix. And given X's short factor, a row's
//! gaps are found exactly from a system with one equation for each. The two alternate, and each lowers φ. An iteration
//! costs a small share of a step with its sweeps, but the Gram matrix halves the digits, so no final fit is made this way.

use std::rc::Rc;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use crate::error::Result;
use crate::linalg::dense::decompose::{Eigen, eigen};
use crate::linalg::dense::product::{scaled_columns, small};
use crate::linalg::dense::triangle::Triangle;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::loss::entries::observed::Observed;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::fit::fitter::{Effort, Fit, FoldFitter};
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing};
use crate::model::rules::LEAST_RIDGE;
use crate::model::statistics::{CLEAR, ROUNDING};
use crate::model::tabular::model::MOST_VARIABLES;
use crate::penalty::built_in::Penalty;
use crate::solver::run::Run;

/// A table is narrow if it has few variables, and this share of its entries.
const LEAST_FILLED: f64 = 0.6;
/// An iteration gains less than a step with its sweeps, so a fit may take this many times as many, and goes on to a
/// clearly smaller gain.
const MORE_ITERATIONS: u64 = 2;

pub(crate) struct NarrowFitter<'a> {
    run: &'a Run<'a>,
    entries: &'a Sparse,
    orientation: Orientation,
    /// The weight of every entry.
    weight: f64,
    shrinkage: Shrinkage,
    curvature: f64,
    /// The places without an entry, line by line.
    gaps: Vec<usize>,
    left_out: f64,
}

/// X's short factor and values, and the mean plus the effect of each place.
struct State {
    short: Mat<f64>,
    s: Vec<f64>,
    levels: Vec<f64>,
}

/// What a line's best X and effect leave of its values r: the misfit is `precision`·r, and the effect ⟨`effect`, r⟩.
struct Response {
    precision: Mat<f64>,
    effect: Vec<f64>,
}

#[inline]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> NarrowFitter<'a> {
    /// Whether a preprocessing's folds can be fitted this way. Under a rank cap the penalty fades, and leaves it too slow.
    pub fn suits(preprocessing: &Preprocessing, max_rank: usize) -> bool {
        let (data, entries) = (&preprocessing.data, preprocessing.data.sparse());
        let is_plain =
            preprocessing.loss.kind == LossKind::Squared && entries.has_even_weights() && !data.is_mirrored();
        let is_narrow = entries.extent <= MOST_VARIABLES.min(max_rank);
        let is_filled = entries.count() as f64 >= LEAST_FILLED * (entries.lines() * entries.extent) as f64;
        is_plain && preprocessing.shrinkage.short.is_finite() && is_narrow && is_filled
    }

    pub fn new(run: &'a Run<'a>, observed: &'a Observed, preprocessing: &Preprocessing, leading: Leading) -> Self {
        let entries = observed.entries();
        let gaps_of = |line: usize| {
            let places = &entries.places[entries.line(line)];
            (0..entries.extent).filter(move |&place| places.binary_search(&(place as u32)).is_err())
        };
        Self {
            run,
            entries,
            orientation: observed.orientation(),
            weight: observed.heaviest_weight(),
            shrinkage: preprocessing.shrinkage,
            curvature: leading.curvature,
            gaps: (0..entries.lines()).flat_map(gaps_of).collect(),
            left_out: 0.0,
        }
    }

    fn gaps_of(&self, line: usize) -> &[usize] {
        let first = |line: usize| line * self.entries.extent - self.entries.starts[line];
        &self.gaps[first(line)..first(line + 1)]
    }

    /// Under the ridge on the factors that touches the penalty at this state.
    fn response(&self, state: &State, penalty: Penalty) -> Response {
        let n = self.entries.extent;
        let fitted = |&s: &f64| (s / (s + penalty.slope(s) / self.weight)).min(1.0 - LEAST_RIDGE);
        let fitted: Vec<f64> = state.s.iter().map(fitted).collect();
        let taken = small(scaled_columns(state.short.as_ref(), &fitted).as_ref(), state.short.transpose());
        let sums: Vec<f64> = (0..n).map(|place| 1.0 - vector::sum(taken.col_as_slice(place))).collect();
        let total = self.shrinkage.long / self.weight + vector::sum(&sums);
        let effect: Vec<f64> = sums.iter().map(|sum| sum / total).collect();
        Response {
            precision: Mat::from_fn(n, n, |i, j| f64::from(i == j) - taken[(i, j)] - effect[i] * sums[j]),
            effect,
        }
    }

    /// Makes each column of `rest` a line less the levels, with the best values in its gaps.
    fn fill(&self, levels: &[f64], precision: &Mat<f64>, rest: &mut Mat<f64>) {
        let entries = self.entries;
        for line in 0..entries.lines() {
            let own = rest.col_as_slice_mut(line);
            for (&place, value) in entries.places[entries.line(line)].iter().zip(&entries.values[entries.line(line)]) {
                own[place as usize] = value - levels[place as usize];
            }
            self.gaps_of(line).iter().for_each(|&gap| own[gap] = 0.0);
        }
        let gradients = small(precision.as_ref(), rest.as_ref());
        let (mut system, mut fills) = (Triangle::default(), Vec::new());
        for line in 0..entries.lines() {
            let gaps = self.gaps_of(line);
            let entry =
                |i: usize, j: usize| gaps.get(j).map_or(-gradients[(gaps[i], line)], |&gap| precision[(gaps[i], gap)]);
            system.eliminate(gaps.len(), gaps.len() + 1, entry);
            system.solve(&mut fills);
            gaps.iter().zip(&fills).for_each(|(&gap, &fill)| rest[(gap, line)] = fill);
        }
    }

    /// Moves the levels to their best for the filled table, and gives the lines' effects. Both are taken off `rest`.
    fn take_effects(&self, levels: &mut [f64], response: &Response, rest: &mut Mat<f64>) -> Vec<f64> {
        let (n, lines) = (self.entries.extent, self.entries.lines());
        let mut sums = vec![0.0; n];
        (0..lines).for_each(|line| sums.iter_mut().zip(rest.col_as_slice(line)).for_each(|(sum, value)| *sum += value));
        let ridge = self.shrinkage.short / self.weight;
        let mean = vector::sum(levels) / n as f64;
        let downhill = |i: usize, _| short_dot(response.precision.col_as_slice(i), &sums) - ridge * (levels[i] - mean);
        let curvature = |i: usize, j: usize| {
            let same = f64::from(i == j);
            lines as f64 * (response.precision[(i, j)] + LEAST_RIDGE * same) + ridge * (same - (n as f64).recip())
        };
        let factored = Mat::from_fn(n, n, curvature).llt(Side::Lower);
        let change =
            factored.map_or_else(|_| Mat::zeros(n, 1), |factored| factored.solve(Mat::from_fn(n, 1, downhill)));
        let change = change.col_as_slice(0);
        vector::add_scaled(levels, 1.0, change);
        let of_change = short_dot(&response.effect, change);
        let take = |line: usize| {
            let own = rest.col_as_slice_mut(line);
            let effect =
                if self.shrinkage.long.is_finite() { short_dot(&response.effect, own) - of_change } else { 0.0 };
            own.iter_mut().zip(change).for_each(|(value, change)| *value -= change + effect);
            effect
        };
        (0..lines).map(take).collect()
    }
}

impl FoldFitter for NarrowFitter<'_> {
    fn left_out(&self) -> f64 {
        self.left_out
    }

    fn fit(&mut self, from: &Fit, penalty: Penalty, effort: Effort) -> Result<Fit> {
        if self.run.limit_reached().is_some() {
            return Ok(from.clone());
        }
        let (n, lines) = (self.entries.extent, self.entries.lines());
        let mut state = State {
            short: from.x.factors(self.orientation).0.view().to_owned(),
            s: from.x.s.clone(),
            levels: from.effects.short.iter().map(|effect| from.effects.mean + effect).collect(),
        };
        let settled = CLEAR * effort.settled * penalty.steepest().powi(2) / self.curvature;
        let mut rest = Mat::zeros(n, lines);
        let mut before = f64::INFINITY;
        let mut iterations = 0;
        loop {
            let response = self.response(&state, penalty);
            self.fill(&state.levels, &response.precision, &mut rest);
            let long = self.take_effects(&mut state.levels, &response, &mut rest);
            let mean = vector::sum(&state.levels) / n as f64;
            let effects = Effects { mean, short: state.levels.iter().map(|level| level - mean).collect(), long };

            let Eigen { values, vectors } = eigen(small(rest.as_ref(), rest.transpose()).as_ref())?;
            let sizes: Vec<f64> = values.iter().map(|value| value.max(0.0).sqrt()).collect();
            let clear = sizes.iter().take_while(|&&size| size > ROUNDING.sqrt() * sizes[0]);
            state.s = clear.map(|&size| penalty.prox(size, self.weight.recip())).take_while(|&s| s > 0.0).collect();
            let rank = state.s.len();
            state.short = vectors.subcols(0, rank).to_owned();
            self.left_out = sizes.get(rank).map_or(0.0, |size| self.weight * size);

            let kept =
                state.s.iter().zip(&sizes).map(|(&s, size)| 0.5 * self.weight * (size - s).powi(2) + penalty.value(s));
            let dropped = 0.5 * self.weight * vector::dot(&sizes[rank..], &sizes[rank..]);
            let objective = kept.sum::<f64>() + dropped + self.shrinkage.cost(&effects);
            iterations += 1;
            if before - objective > settled && iterations < MORE_ITERATIONS * effort.iterations {
                before = objective;
                continue;
            }

            self.run.record_sweep(objective, f64::NAN, rank);
            let units: Vec<f64> = sizes[..rank].iter().map(|size| size.recip()).collect();
            let long = small(rest.transpose(), scaled_columns(state.short.as_ref(), &units).as_ref());
            let (u, v) = self.orientation.order((Panel::copy_of(state.short.as_ref()), Panel::copy_of(long.as_ref())));
            return Ok(Fit { x: Rc::new(Spectral { u, s: state.s, v }), effects: Rc::new(effects) });
        }
    }
}
