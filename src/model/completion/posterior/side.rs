//! The rows, or the columns, in the chain. Their factors are drawn one at a time, with the misfits kept up to date, so a
//! pass costs the observations times the rank and solves no linear system.

use crate::model::completion::posterior::pattern::Pattern;
use std::ops::Range;

use crate::model::completion::posterior::features::Design;
use crate::model::completion::posterior::noise::Noise;
use crate::model::completion::posterior::prior::{Evidence, FIRST_PRECISION, Implicit, Prior, VAGUE};
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

const LANES: usize = 8;
/// An entry costs a pass about as much as this many multiply-adds of a matrix product.
const COST_OF_AN_ENTRY: usize = 12;

pub struct Side {
    pub pattern: Pattern,
    design: Design,
    /// One over the root of each line's count.
    scales: Vec<f64>,
    /// The effects, and then each factor.
    pub factors: Vec<Vec<f64>>,
    /// The mean of the distribution that each was last drawn from.
    pub means: Vec<Vec<f64>>,
    pub priors: Vec<Prior>,
    /// The rate of the Gamma prior of each λ.
    pub rate: f64,
    pub noise: Noise,
}

/// Takes a line's `change` in the last factor off its misfits, and gives the evidence that they hold for the next.
/// `partners` has both factors of each line across.
#[inline(always)]
fn pass<const WEIGHTED: bool>(
    misfits: &mut [f32],
    places: &[u32],
    roots: &[f32],
    partners: &[[f32; 2]],
    change: f32,
) -> Evidence {
    let (mut precisions, mut informations) = ([0.0f32; LANES], [0.0f32; LANES]);
    let (runs, rest) = misfits.as_chunks_mut::<LANES>();
    let (place_runs, rest_places) = places.as_chunks::<LANES>();
    let (root_runs, rest_roots) = roots.as_chunks::<LANES>();
    for (run, (misfits, places)) in runs.iter_mut().zip(place_runs).enumerate() {
        let (mut last, mut next) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            [last[lane], next[lane]] = partners[places[lane] as usize];
        }
        let roots = if WEIGHTED { root_runs[run] } else { [1.0; LANES] };
        let mut own = *misfits;
        for lane in 0..LANES {
            let partner = roots[lane] * next[lane];
            own[lane] -= change * (roots[lane] * last[lane]);
            precisions[lane] += partner * partner;
            informations[lane] += partner * own[lane];
        }
        *misfits = own;
    }
    let (mut precision, mut information): (f32, f32) = (precisions.iter().sum(), informations.iter().sum());
    for (k, (misfit, &place)) in rest.iter_mut().zip(rest_places).enumerate() {
        let root = if WEIGHTED { rest_roots[k] } else { 1.0 };
        let [last, next] = partners[place as usize];
        *misfit -= change * (root * last);
        precision += (root * next) * (root * next);
        information += (root * next) * *misfit;
    }
    Evidence { precision: precision.into(), information: information.into() }
}

impl Side {
    /// A side with no effects and random factors. `implicit_count` is 0 if the pattern is no feature.
    pub fn new(pattern: Pattern, design: Design, rank: usize, implicit_count: usize, random: &mut Random) -> Self {
        let lines = pattern.lines();
        let mut factor = |k: usize| {
            (0..lines).map(|_| if k == 0 { 0.0 } else { random.normal() / FIRST_PRECISION.sqrt() }).collect()
        };
        let factors: Vec<Vec<f64>> = (0..=rank).map(&mut factor).collect();
        Self {
            scales: (0..lines).map(|line| (pattern.line(line).len().max(1) as f64).sqrt().recip()).collect(),
            means: factors.clone(),
            factors,
            priors: (0..=rank).map(|_| Prior::new(&design, implicit_count)).collect(),
            rate: VAGUE,
            noise: Noise::new(lines),
            pattern,
            design,
        }
    }

    fn passes(&self, threads: &Threads, misfits: &mut [f32], partners: &[[f32; 2]], changes: &[f32]) -> Vec<Evidence> {
        let pattern = &self.pattern;
        let mut rest = misfits;
        let runs = pattern.runs(Threads::parts(COST_OF_AN_ENTRY * pattern.places.len()));
        let tasks = runs.into_iter().map(|lines| {
            let own = rest.split_off_mut(..pattern.starts[lines.end] - pattern.starts[lines.start]);
            (lines, own.expect("the runs cover the entries"))
        });
        let run = |(lines, misfits): (Range<usize>, &mut [f32])| {
            let first = pattern.starts[lines.start];
            let mut evidence = Vec::with_capacity(lines.len());
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || {
                    for line in lines {
                        let entries = pattern.line(line);
                        let own = &mut misfits[entries.start - first..entries.end - first];
                        let places = pattern.places_of(line);
                        evidence.push(match pattern.roots.is_empty() {
                            true => pass::<false>(own, places, &[], partners, changes[line]),
                            false => pass::<true>(own, places, &pattern.roots[entries], partners, changes[line]),
                        });
                    }
                },
            );
            evidence
        };
        threads.map(tasks, run).concat()
    }

    /// Draws the effects and every factor, given the other side. An entry's precision is its weight times `own` of its
    /// line times `across` of its place.
    pub fn draw(
        &mut self,
        threads: &Threads,
        random: &mut Random,
        other: &Self,
        (own, across): (&[f64], &[f64]),
        misfits: &mut [f32],
    ) {
        // With the roots of the precisions multiplied into the misfits and the partners, a pass needs none.
        let roots: Vec<f32> = across.iter().map(|precision| precision.sqrt() as f32).collect();
        let root = |pattern: &Pattern, entry: usize| pattern.root(entry) * roots[pattern.places[entry] as usize];
        let weighted = |(entry, &position): (usize, &u32)| root(&self.pattern, entry) * misfits[position as usize];
        let mut weighted: Vec<f32> = self.pattern.positions.iter().enumerate().map(weighted).collect();
        let mut partners = vec![[0.0; 2]; roots.len()];
        let mut changes = vec![0.0; own.len()];
        for k in 0..self.factors.len() {
            for ((partner, root), &factor) in partners.iter_mut().zip(&roots).zip(&other.factors[k]) {
                *partner = [partner[1], if k == 0 { *root } else { root * factor as f32 }];
            }
            let mut evidence = self.passes(threads, &mut weighted, &partners, &changes);
            for ((line, own), factor) in evidence.iter_mut().zip(own).zip(&self.factors[k]) {
                *line = Evidence {
                    precision: own * line.precision,
                    information: own * (line.information + factor * line.precision),
                };
            }
            let implicit = Implicit { across: &other.pattern, scales: &self.scales };
            self.priors[k].draw_means(random, &evidence, &self.design, &implicit);
            self.draw_factor(random, k, &evidence, &mut changes);
        }
        partners.iter_mut().for_each(|partner| partner[0] = partner[1]);
        self.passes(threads, &mut weighted, &partners, &changes);
        for (entry, (&position, weighted)) in self.pattern.positions.iter().zip(weighted).enumerate() {
            misfits[position as usize] = weighted / root(&self.pattern, entry);
        }
    }

    fn draw_factor(&mut self, random: &mut Random, k: usize, evidence: &[Evidence], changes: &mut [f32]) {
        let prior = &mut self.priors[k];
        let mut squares = 0.0;
        for (line, data) in evidence.iter().enumerate() {
            let variance = (data.precision + prior.precision).recip();
            let mean = variance * (data.information + prior.precision * prior.means[line]);
            let drawn = mean + variance.sqrt() * random.normal();
            changes[line] = (drawn - self.factors[k][line]) as f32;
            self.factors[k][line] = drawn;
            self.means[k][line] = mean;
            squares += (drawn - prior.means[line]).powi(2);
        }
        prior.precision = random.gamma(VAGUE + 0.5 * evidence.len() as f64, self.rate + 0.5 * squares);
    }

    /// For each line, its count and the sum of its squared misfits, each times its weight and `across` of its place.
    pub fn squares(&self, misfits: &[f32], across: &[f64]) -> Vec<(usize, f64)> {
        let pattern = &self.pattern;
        let square = |entry: usize| {
            let misfit = pattern.root(entry) * misfits[pattern.positions[entry] as usize];
            across[pattern.places[entry] as usize] * f64::from(misfit * misfit)
        };
        (0..pattern.lines()).map(|line| (pattern.line(line).len(), pattern.line(line).map(square).sum())).collect()
    }
}
