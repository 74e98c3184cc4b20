//! The prior of one factor on one side: N(level + features·coefficients, 1/λ).
//!
//! The level and the coefficients are drawn with the factor integrated out, which mixes far faster. A line whose data have
//! the precision p then weighs pλ/(p + λ).

use crate::model::completion::posterior::features::Design;
use crate::model::completion::posterior::pattern::Pattern;
use crate::model::rules::LEAST_RIDGE;
use crate::runtime::random::Random;

/// The shape, and the rate, of the Gamma prior of each precision.
pub const VAGUE: f64 = 0.5;
/// The rate for λ with yes-or-no data. There the noise has a fixed size and cannot give way to spare factors, so they
/// would blur the chances unless they can shrink further.
pub const YES_OR_NO_RATE: f64 = 0.05;
/// Where each precision starts. A chain that starts with small factors settles sooner than one that must shrink large ones.
pub const FIRST_PRECISION: f64 = 100.0;

/// What a line's data say of one of its factors.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    pub precision: f64,
    /// The precision times the value that fits best.
    pub information: f64,
}

/// The pattern as features: for each line across, the lines that have observed it, each over the root of its count.
pub struct Implicit<'a> {
    pub across: &'a Pattern,
    pub scales: &'a [f64],
}

pub struct Prior {
    pub level: f64,
    /// λ.
    pub precision: f64,
    /// For each line, the level plus what its features add.
    pub means: Vec<f64>,
    implicit: Vec<f64>,
    implicit_precision: f64,
    given: Vec<f64>,
    given_precisions: Vec<f64>,
}

/// A precision, given so many normal values with this sum of squares.
pub fn draw_precision(random: &mut Random, count: usize, squares: f64) -> f64 {
    random.gamma(VAGUE + 0.5 * count as f64, VAGUE + 0.5 * squares)
}

/// Draws a coefficient anew, and gives its change. `evidence` is that of the misfits which its present value leaves.
fn redraw(random: &mut Random, coefficient: &mut f64, evidence: Evidence, prior_precision: f64) -> f64 {
    let variance = (evidence.precision + prior_precision).recip();
    let drawn =
        variance * (evidence.information + evidence.precision * *coefficient) + variance.sqrt() * random.normal();
    drawn - std::mem::replace(coefficient, drawn)
}

impl Prior {
    pub fn new(design: &Design, implicit_count: usize) -> Self {
        Self {
            level: 0.0,
            precision: FIRST_PRECISION,
            means: vec![0.0; design.values.extent],
            implicit: vec![0.0; implicit_count],
            implicit_precision: FIRST_PRECISION,
            given: vec![0.0; design.groups.len()],
            given_precisions: vec![FIRST_PRECISION; design.groups.iter().max().map_or(0, |last| last + 1)],
        }
    }

    /// Draws the level and the coefficients, and their precisions.
    pub fn draw_means(&mut self, random: &mut Random, data: &[Evidence], design: &Design, implicit: &Implicit<'_>) {
        let collapsed = |(data, mean): (&Evidence, &f64)| {
            let share = self.precision / (data.precision + self.precision);
            // A line with no data still has a weight, so that the change of its mean can be read back from its information.
            let precision = (share * data.precision).max(LEAST_RIDGE.powi(2));
            Evidence { precision, information: share * data.information - precision * mean }
        };
        let mut lines: Vec<Evidence> = data.iter().zip(&self.means).map(collapsed).collect();
        let before = lines.clone();

        let all = Evidence {
            precision: lines.iter().map(|line| line.precision).sum(),
            information: lines.iter().map(|line| line.information).sum(),
        };
        let change = redraw(random, &mut self.level, all, 1.0);
        lines.iter_mut().for_each(|line| line.information -= change * line.precision);
        self.draw_given(random, &mut lines, design);
        if !self.implicit.is_empty() {
            self.draw_implicit(random, &mut lines, implicit);
        }
        for ((mean, before), after) in self.means.iter_mut().zip(before).zip(lines) {
            *mean += (before.information - after.information) / after.precision;
        }
    }

    fn draw_given(&mut self, random: &mut Random, lines: &mut [Evidence], design: &Design) {
        let mut groups = vec![(0, 0.0); self.given_precisions.len()];
        for (feature, (coefficient, &group)) in self.given.iter_mut().zip(&design.groups).enumerate() {
            let entries = design.values.line(feature);
            let entries = || design.values.places[entries.clone()].iter().zip(&design.values.values[entries.clone()]);
            let mut evidence = Evidence::default();
            for (&line, value) in entries() {
                evidence.precision += value * value * lines[line as usize].precision;
                evidence.information += value * lines[line as usize].information;
            }
            let change = redraw(random, coefficient, evidence, self.given_precisions[group]);
            for (&line, value) in entries() {
                lines[line as usize].information -= change * value * lines[line as usize].precision;
            }
            groups[group] = (groups[group].0 + 1, groups[group].1 + coefficient.powi(2));
        }
        self.given_precisions =
            groups.into_iter().map(|(count, squares)| draw_precision(random, count, squares)).collect();
    }

    /// The same for the pattern. A line has one value for all its features, so that is multiplied in beforehand. Single
    /// precision keeps more lines in the cache.
    fn draw_implicit(&mut self, random: &mut Random, lines: &mut [Evidence], implicit: &Implicit<'_>) {
        const LANES: usize = 4;
        let scaled = |(line, scale): (&Evidence, &f64)| {
            [(line.precision * scale * scale) as f32, (line.information * scale) as f32]
        };
        let mut pairs: Vec<[f32; 2]> = lines.iter().zip(implicit.scales).map(scaled).collect();
        for (feature, coefficient) in self.implicit.iter_mut().enumerate() {
            let members = implicit.across.places_of(feature);
            let mut sums = [[0.0; 2]; LANES];
            let (runs, rest) = members.as_chunks::<LANES>();
            let add = |sum: &mut [f32; 2], [precision, information]: [f32; 2]| {
                *sum = [sum[0] + precision, sum[1] + information]
            };
            for run in runs {
                (0..LANES).for_each(|lane| add(&mut sums[lane], pairs[run[lane] as usize]));
            }
            rest.iter().for_each(|&line| add(&mut sums[0], pairs[line as usize]));
            let [precision, information] = [0, 1].map(|part| sums.iter().map(|sum| f64::from(sum[part])).sum());
            let change =
                redraw(random, coefficient, Evidence { precision, information }, self.implicit_precision) as f32;
            for &line in members {
                let [precision, information] = &mut pairs[line as usize];
                *information -= change * *precision;
            }
        }
        for ((line, scale), after) in lines.iter_mut().zip(implicit.scales).zip(pairs) {
            line.information += f64::from(after[1] - scaled((line, scale))[1]) / scale;
        }
        let squares = self.implicit.iter().map(|coefficient| coefficient * coefficient).sum();
        self.implicit_precision = draw_precision(random, self.implicit.len(), squares);
    }
}
