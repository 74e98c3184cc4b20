//! The sweeps. Each sphere's rows in turn move to their best place, given the rest, and beyond it.

use pulp::Simd;

use crate::linalg::sparse::simd::{Kernel, dispatch};
use crate::linalg::vector;
use crate::runtime::random::Random;
use crate::solver::mixing::spheres::Spheres;
use crate::solver::run::Run;

/// A row is cut into tiles of so many doubles, which stay in registers.
const TILE: usize = 8;
type Tile = [f64; TILE];

/// The rank of an answer is seldom above this multiple of the root of its side. The later steps can raise it.
const RANK: f64 = 0.55;
/// Sweep k goes 2 − 12/(k + 40) times as far as the best place, which grows as Nesterov's momentum does.
const OVERRELAXATION: (f64, f64) = (12.0, 40.0);
/// The most that it is: without a balance, and with one.
const MOST_OVERRELAXATION: (f64, f64) = (1.98, 1.9);
/// A balance's multiplier moves by this share of its penalty's gradient after each sweep.
const MULTIPLIER_STEP: f64 = 0.3;
/// The sweeps aim at the first share of the tolerance, by which the spare columns of V have died away. Where so many sweeps do
/// not halve the residual, the second share is enough.
const MARGINS: (f64, f64) = (0.005, 0.1);
const SLOW: u64 = 100;
/// They give up once they have not halved it for so many more than they took before.
const PATIENCE: u64 = 300;

/// V, and its multipliers.
pub struct Mixed {
    /// Row by row.
    pub v: Vec<f64>,
    pub width: usize,
    /// For each sphere.
    pub curvatures: Vec<f64>,
    /// For each balance.
    pub multipliers_of_balances: Vec<Vec<f64>>,
}

struct State<'s> {
    problem: &'s Spheres,
    tiles: usize,
    v: Vec<Tile>,
    /// Vᵀa for each balance, and its multiplier.
    sums: Vec<Vec<Tile>>,
    multipliers_of_balances: Vec<Vec<Tile>>,
    /// The length of the gradient by each sphere's rows.
    lengths: Vec<f64>,
    overrelaxation: f64,
    /// The square of the gradient along the spheres, as the last sweep met it.
    residual: f64,
}

#[inline(always)]
fn add(sum: &mut Tile, factor: f64, tile: &Tile) {
    (0..TILE).for_each(|k| sum[k] += factor * tile[k]);
}

#[inline(always)]
fn square(tiles: &[Tile]) -> f64 {
    let mut squares = [0.0; TILE];
    tiles.iter().for_each(|tile| (0..TILE).for_each(|k| squares[k] += tile[k] * tile[k]));
    squares.iter().sum()
}

impl State<'_> {
    /// Writes the gradient by a sphere's rows, for a cost that is concave in them.
    #[inline(always)]
    fn write_gradient(&self, rows: &[usize], gradient: &mut [Tile]) {
        let Self { problem: Spheres { cost, balances, stiffness, .. }, tiles, v, .. } = self;
        for (&i, gradient) in rows.iter().zip(gradient.chunks_exact_mut(*tiles)) {
            let (places, values) = (&cost.places[cost.line(i)], &cost.values[cost.line(i)]);
            for (t, gradient) in gradient.iter_mut().enumerate() {
                let mut sum = [0.0; TILE];
                for (&j, &value) in places.iter().zip(values) {
                    add(&mut sum, value, &v[j as usize * tiles + t]);
                }
                for ((balance, sums), multiplier) in balances.iter().zip(&self.sums).zip(&self.multipliers_of_balances)
                {
                    let (a, own) = (balance.normal[i], rows.iter().map(|&i| balance.normal[i].powi(2)).sum::<f64>());
                    add(&mut sum, a, &multiplier[t]);
                    add(&mut sum, a * stiffness, &sums[t]);
                    add(&mut sum, -own * stiffness, &v[i * tiles + t]);
                }
                *gradient = sum;
            }
        }
    }

    /// Makes these the sphere's rows, once they are scaled onto it.
    #[inline(always)]
    fn place(&mut self, rows: &[usize], moved: &[Tile]) {
        let (tiles, factor) = (self.tiles, square(moved).sqrt().recip());
        for (&i, moved) in rows.iter().zip(moved.chunks_exact(tiles)) {
            for (t, (own, moved)) in self.v[i * tiles..][..tiles].iter_mut().zip(moved).enumerate() {
                for (balance, sums) in self.problem.balances.iter().zip(&mut self.sums) {
                    add(&mut sums[t], balance.normal[i] * factor, moved);
                    add(&mut sums[t], -balance.normal[i], own);
                }
                (0..TILE).for_each(|k| own[k] = factor * moved[k]);
            }
        }
    }

    /// The gradient of each balance that is not met.
    fn imbalance(&self) -> f64 {
        self.problem.stiffness * self.sums.iter().map(|sums| square(sums)).sum::<f64>().sqrt()
    }
}

/// One sweep.
impl Kernel for &mut State<'_> {
    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let (problem, tiles, mut scratch) = (self.problem, self.tiles, Vec::new());
        self.residual = 0.0;
        for (index, sphere) in problem.spheres.iter().enumerate() {
            scratch.resize(sphere.rows.len() * tiles, [0.0; TILE]);
            self.write_gradient(&sphere.rows, &mut scratch);
            let length = square(&scratch).sqrt();
            self.lengths[index] = length;
            if !length.is_normal() {
                continue;
            }
            let (inverse, mut squares) = (length.recip(), [0.0; TILE]);
            for (&i, gradient) in sphere.rows.iter().zip(scratch.chunks_exact_mut(tiles)) {
                for (moved, own) in gradient.iter_mut().zip(&self.v[i * tiles..][..tiles]) {
                    for k in 0..TILE {
                        let to_best = -inverse * moved[k] - own[k];
                        squares[k] += to_best * to_best;
                        moved[k] = own[k] + self.overrelaxation * to_best;
                    }
                }
            }
            self.residual += length * length * squares.iter().sum::<f64>();
            self.place(&sphere.rows, &scratch);
        }
        for (multiplier, sums) in self.multipliers_of_balances.iter_mut().zip(&self.sums) {
            multiplier
                .iter_mut()
                .zip(sums)
                .for_each(|(multiplier, sum)| add(multiplier, MULTIPLIER_STEP * problem.stiffness, sum));
        }
    }
}

/// Sweeps from a random V. `None` if they leave it no better than that, as where the balances cannot be met.
pub fn mix(problem: &Spheres, run: &Run<'_>, tol: f64) -> Option<Mixed> {
    let n = problem.units.len();
    let tiles = (RANK * (n as f64).sqrt() / TILE as f64).ceil() as usize;
    let zeros = |count: usize| vec![[0.0; TILE]; count];
    let of_balances = vec![zeros(tiles); problem.balances.len()];
    let lengths = vec![0.0; problem.spheres.len()];
    let mut state = State {
        problem,
        tiles,
        v: zeros(n * tiles),
        sums: of_balances.clone(),
        multipliers_of_balances: of_balances,
        lengths,
        overrelaxation: 0.0,
        residual: 0.0,
    };
    let random = &mut Random::new(run.context.seed);
    for sphere in &problem.spheres {
        state.place(&sphere.rows, random.normals(sphere.rows.len() * tiles * TILE).as_chunks().0);
    }

    let most = if problem.balances.is_empty() { MOST_OVERRELAXATION.0 } else { MOST_OVERRELAXATION.1 };
    // A certificate weighs every column of V alike, whatever its length.
    let unit = problem.cost_norm * (problem.spheres.len() as f64 / (tiles * TILE) as f64).sqrt();
    let (mut residual, mut least, mut last_halved) = (f64::INFINITY, f64::INFINITY, 0);
    for sweep in 0.. {
        let margin = if sweep > last_halved + SLOW { MARGINS.1 } else { MARGINS.0 };
        if residual <= margin * tol || sweep > 2 * last_halved + PATIENCE || run.limit_reached().is_some() || run.poll()
        {
            break;
        }
        state.overrelaxation = (2.0 - OVERRELAXATION.0 / (sweep as f64 + OVERRELAXATION.1)).min(most);
        dispatch(&mut state);
        run.context.count(|counts| counts.sweeps += 1);
        residual = state.residual.sqrt().hypot(state.imbalance()) / unit;
        if residual < 0.5 * least {
            (least, last_halved) = (residual, sweep);
        }
    }
    let own_stiffness = |rows: &[usize]| {
        problem.stiffness
            * problem.balances.iter().flat_map(|balance| rows.iter().map(|&i| balance.normal[i].powi(2))).sum::<f64>()
    };
    let curvatures = problem
        .spheres
        .iter()
        .zip(&state.lengths)
        .map(|(sphere, length)| length - sphere.shift - own_stiffness(&sphere.rows));
    let mut v = state.v.into_flattened();
    for (balance, sums) in problem.balances.iter().zip(&state.sums) {
        v.chunks_exact_mut(tiles * TILE)
            .zip(&balance.normal)
            .for_each(|(row, a)| vector::add_scaled(row, -a, sums.as_flattened()));
    }
    let is_of_use = residual <= tol.sqrt() || (problem.balances.is_empty() && residual.is_finite());
    let multipliers_of_balances = state.multipliers_of_balances.into_iter().map(Vec::into_flattened).collect();
    is_of_use.then(|| Mixed { v, width: tiles * TILE, curvatures: curvatures.collect(), multipliers_of_balances })
}
