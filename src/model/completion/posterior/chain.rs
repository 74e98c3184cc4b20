//! The state of the Gibbs sampler, and one sweep over it.

use crate::data::observations::Observations;
use crate::error::{Result, require};
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::posterior::draws::Kind;
use crate::model::completion::posterior::features::Design;
use crate::model::completion::posterior::pattern::Pattern;
use crate::model::completion::posterior::prior::{YES_OR_NO_RATE, draw_precision};
use crate::model::completion::posterior::side::Side;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

pub struct Chain {
    kind: Kind,
    /// The rows and the columns.
    pub sides: [Side; 2],
    /// The side that a sweep draws last: the longer, whose draws are the noisier.
    pub last: usize,
    /// τ.
    pub precision: f64,
    /// What takes its place in the fit of ratings.
    fit_precision: f64,
    /// For yes and no, the latent values, which have the answers' signs.
    latents: Vec<f32>,
    misfits: Vec<f32>,
    pub random: Random,
}

fn pattern(data: &Observations, by_rows: bool) -> Result<Pattern> {
    let turned = |(row, col): (usize, usize)| if by_rows { (row, col) } else { (col, row) };
    let numbered = || {
        data.iter().enumerate().map(|(position, o)| {
            let (line, place) = turned((o.row, o.col));
            (line, place, position as f64, o.weight)
        })
    };
    let lines = Sparse::group(turned(data.shape()), !data.sparse().weights.is_empty(), numbered)?;
    let mean_weight = data.mean_weight();
    Ok(Pattern {
        positions: lines.values.iter().map(|&position| position as u32).collect(),
        // Single precision must hold a root's square.
        roots: lines.weights.iter().map(|weight| (weight / mean_weight).sqrt().max(1e-12) as f32).collect(),
        starts: lines.starts,
        places: lines.places,
    })
}

/// A latent value with this mean and deviation, and the sign of the answer.
pub fn draw_latent(random: &mut Random, mean: f64, deviation: f64, is_yes: bool) -> f64 {
    let sign = if is_yes { 1.0 } else { -1.0 };
    mean + sign * deviation * random.normal_above(-sign * mean / deviation)
}

impl Chain {
    /// A random start, for data in standard units. Yes is above zero, and no below.
    pub fn new(data: &Observations, designs: [Design; 2], kind: Kind, rank: usize, seed: u64) -> Result<Self> {
        require!(u32::try_from(data.count()).is_ok(), "a posterior takes at most {} observations", u32::MAX);
        let mut random = Random::new(seed);
        let (rows, cols) = data.shape();
        // In a table a gap may follow from the other values, and must not move its row.
        let is_sparse = !data.is_well_filled() && kind != Kind::Table;
        let implicit = |count: usize| if is_sparse { count } else { 0 };
        let [row_design, col_design] = designs;
        let mut sides = [
            Side::new(pattern(data, true)?, row_design, rank, implicit(cols), &mut random),
            Side::new(pattern(data, false)?, col_design, rank, implicit(rows), &mut random),
        ];
        if kind == Kind::YesOrNo {
            sides.iter_mut().for_each(|side| side.rate = YES_OR_NO_RATE);
        }
        let product = |row: usize, col: usize| {
            (1..=rank).map(|k| sides[0].factors[k][row] * sides[1].factors[k][col]).sum::<f64>()
        };
        let misfits = data.iter().map(|o| (o.value - product(o.row, o.col)) as f32).collect();
        let latents = data.iter().filter(|_| kind == Kind::YesOrNo).map(|o| o.value as f32).collect();
        Ok(Self {
            kind,
            sides,
            last: usize::from(cols > rows),
            precision: 1.0,
            fit_precision: 1.0,
            latents,
            misfits,
            random,
        })
    }

    /// Each line's share in the precision that an entry is fitted with. For ratings it is the root of the true one, since
    /// an erratic rater's tastes are also stronger: that predicts better.
    fn fit_precisions(&self, side: usize) -> Vec<f64> {
        let precisions = self.sides[side].noise.precisions.iter();
        precisions.map(|&precision| if self.kind == Kind::Ratings { precision.sqrt() } else { precision }).collect()
    }

    pub fn sweep(&mut self, threads: &Threads) {
        for side in [1 - self.last, self.last] {
            let own: Vec<f64> =
                self.fit_precisions(side).iter().map(|precision| self.fit_precision * precision).collect();
            let across = self.fit_precisions(1 - side);
            let [drawn, other] = self.sides.get_disjoint_mut([side, 1 - side]).expect("there are two sides");
            drawn.draw(threads, &mut self.random, other, (&own, &across), &mut self.misfits);
        }
        if self.kind == Kind::YesOrNo { self.draw_latents() } else { self.draw_noise() }
    }

    fn draw_latents(&mut self) {
        let pattern = &self.sides[0].pattern;
        for (entry, &position) in pattern.positions.iter().enumerate() {
            let (latent, misfit) = (&mut self.latents[position as usize], &mut self.misfits[position as usize]);
            let mean = *latent - *misfit;
            let deviation = pattern.root(entry).recip().into();
            let drawn = draw_latent(&mut self.random, mean.into(), deviation, latent.is_sign_positive());
            *latent = (drawn as f32).copysign(*latent);
            *misfit = *latent - mean;
        }
    }

    fn draw_noise(&mut self) {
        let total = |lines: &[(usize, f64)], own: &[f64]| lines.iter().zip(own).map(|(line, own)| line.1 * own).sum();
        for side in [0, 1] {
            let lines = self.sides[side].squares(&self.misfits, &self.sides[1 - side].noise.precisions);
            let noise = &mut self.sides[side].noise;
            self.precision = draw_precision(&mut self.random, self.misfits.len(), total(&lines, &noise.precisions));
            if self.kind == Kind::Table {
                noise.draw_shape(&mut self.random, &lines, self.precision);
            }
            noise.draw(&mut self.random, &lines, self.precision);
        }
        self.fit_precision = self.precision;
        if self.kind == Kind::Ratings {
            let lines = self.sides[0].squares(&self.misfits, &self.fit_precisions(1));
            let squares = total(&lines, &self.fit_precisions(0));
            self.fit_precision = draw_precision(&mut self.random, self.misfits.len(), squares);
        }
    }

    pub fn mean_square_misfit(&self) -> f64 {
        self.misfits.iter().map(|&misfit| f64::from(misfit * misfit)).sum::<f64>() / self.misfits.len() as f64
    }
}
