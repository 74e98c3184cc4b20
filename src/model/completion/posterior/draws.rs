//! The draws that are kept, laid out so that a prediction is one dot product.

use std::sync::Arc;

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::posterior::mixture::normal_share;
use crate::model::completion::posterior::noise::draw_for_line;
use crate::model::completion::posterior::side::Side;
use crate::options::choices::choices;
use crate::runtime::memory::filled;
use crate::runtime::random::Random;

choices! {
    /// What the data is like, which decides the model of its noise.
    Kind { Ratings = "ratings", Table = "table", YesOrNo = "yes-or-no" }
}

/// A line's numbers in one draw begin with two for the effects: (a, 1) for a row and (1, b) for a column.
pub const EFFECTS: usize = 2;

/// The draws of one side, line by line. After the last line comes one that stands for any that was never seen.
#[derive(Clone)]
pub struct SideDraws {
    /// For each line and draw, its effect and factors.
    pub factors: Vec<f32>,
    /// The same, with the mean of each one's distribution in its place. It is empty for one side.
    pub means: Vec<f32>,
    /// For each line and draw, its factor in the variance of the noise.
    pub variances: Vec<f32>,
}

/// A sample from the posterior, in standard units.
#[derive(Clone)]
pub struct Posterior {
    pub kind: Kind,
    pub count: usize,
    /// The rank plus [`EFFECTS`].
    pub width: usize,
    pub rows: Arc<SideDraws>,
    pub cols: Arc<SideDraws>,
    /// For each draw: the variance of the noise that all entries share, and the shape of the prior of the rows' noise.
    pub noise: Vec<[f32; 2]>,
    /// The centre and the unit of the data, where its lines have none of their own.
    pub centre: f64,
    pub unit: f64,
    /// The weight that has the noise above.
    pub mean_weight: f64,
    /// The observed values, row by row.
    pub data: Arc<Sparse>,
}

pub fn dot(a: &[f32], b: &[f32]) -> f64 {
    const LANES: usize = 16;
    let mut sums = [0.0; LANES];
    let ((a_runs, a_rest), (b_runs, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    for (a, b) in a_runs.iter().zip(b_runs) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    f64::from(sums.iter().sum::<f32>() + rest)
}

impl SideDraws {
    pub fn zeros(lines: usize, count: usize, width: usize, has_means: bool) -> Result<Self> {
        let array = |length: usize| filled(0.0, (lines + 1) * count * length, "the draws");
        Ok(Self { factors: array(width)?, means: array(if has_means { width } else { 0 })?, variances: array(1)? })
    }

    /// The factors that predict a mean best.
    pub fn smoothed(&self) -> &[f32] {
        if self.means.is_empty() { &self.factors } else { &self.means }
    }

    /// Stores a side of the chain as draw `at` of `count`.
    pub fn record(&mut self, own: &Side, random: &mut Random, side: usize, (at, count): (usize, usize)) {
        let lines = own.pattern.lines();
        let width = own.factors.len() + 1;
        let store = |array: &mut [f32], line: usize, value: &mut dyn FnMut(usize) -> f64| {
            let numbers = &mut array[(line * count + at) * width..][..width];
            numbers[side] = value(0) as f32;
            numbers[1 - side] = 1.0;
            (EFFECTS..width).for_each(|place| numbers[place] = value(place - 1) as f32);
        };
        for line in 0..lines {
            store(&mut self.factors, line, &mut |k| own.factors[k][line]);
            self.variances[line * count + at] = own.noise.precisions[line].recip() as f32;
        }
        // An unseen line has the features of any of the lines, and is otherwise a draw from the prior.
        let like = (random.uniform() * lines as f64) as usize;
        let mut unseen = |k: usize| own.priors[k].means[like] + random.normal() / own.priors[k].precision.sqrt();
        store(&mut self.factors, lines, &mut unseen);
        self.variances[lines * count + at] = draw_for_line(random, own.noise.shape, 0, 0.0).recip() as f32;
        if !self.means.is_empty() {
            (0..lines).for_each(|line| store(&mut self.means, line, &mut |k| own.means[k][line]));
            store(&mut self.means, lines, &mut |k| own.priors[k].means.iter().sum::<f64>() / lines as f64);
        }
    }

    /// Keeps the first `kept` of its `count` draws.
    pub fn truncate(&mut self, kept: usize, count: usize, width: usize) {
        for (array, width) in [(&mut self.factors, width), (&mut self.means, width), (&mut self.variances, 1)] {
            let lines = array.len() / (count * width);
            (0..lines).for_each(|line| {
                array.copy_within(line * count * width..(line * count + kept) * width, line * kept * width)
            });
            array.truncate(lines * kept * width);
        }
    }
}

impl Posterior {
    /// The place of a line, or of the unseen one.
    fn place(&self, side: &SideDraws, line: Option<usize>) -> usize {
        line.unwrap_or(side.variances.len() / self.count - 1)
    }

    /// One line's part of an array of factors.
    pub fn of_line<'a>(&self, array: &'a [f32], place: usize) -> &'a [f32] {
        &array[place * self.count * self.width..][..self.count * self.width]
    }

    /// The mean of an entry or, for yes and no, the chance of a yes.
    pub fn mean(&self, row: Option<usize>, col: Option<usize>) -> f64 {
        if self.kind == Kind::YesOrNo {
            return self.entries(row, col).map(|(latent, _)| normal_share(latent)).sum::<f64>() / self.count as f64;
        }
        let row = self.of_line(self.rows.smoothed(), self.place(&self.rows, row));
        let col = self.of_line(self.cols.smoothed(), self.place(&self.cols, col));
        dot(row, col) / self.count as f64
    }

    /// An entry in one draw, and the deviation of its noise.
    pub fn entry(&self, draw: usize, row: Option<usize>, col: Option<usize>) -> (f64, f64) {
        let row = self.place(&self.rows, row) * self.count + draw;
        let col = self.place(&self.cols, col) * self.count + draw;
        let value = dot(
            &self.rows.factors[row * self.width..][..self.width],
            &self.cols.factors[col * self.width..][..self.width],
        );
        let variance =
            f64::from(self.noise[draw][0]) * f64::from(self.rows.variances[row]) * f64::from(self.cols.variances[col]);
        (value, if self.kind == Kind::YesOrNo { 1.0 } else { variance.sqrt() })
    }

    /// The same in each draw.
    pub fn entries(&self, row: Option<usize>, col: Option<usize>) -> impl Iterator<Item = (f64, f64)> {
        (0..self.count).map(move |draw| self.entry(draw, row, col))
    }
}
