//! The instances of the paper's Section 5.2.

use crate::data::observations::Observations;
use crate::error::{Error, Result, require};
use crate::linalg::geometry::Structure;
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::reserved;
use crate::runtime::random::Random;
use crate::solver::problem::{Curvature, Problem};

/// The generated matrices are GRID x GRID blocks of HEIGHT x WIDTH, a quarter of them observed.
const GRID: usize = 5;
const HEIGHT: usize = 50;
const WIDTH: usize = 100;

fn binomial(random: &mut Random, trials: u64, p: f64) -> f64 {
    // Ratings need few trials; for a huge range the normal limit is as good, and takes bounded time.
    if trials > 1000 {
        let (n, spread) = (trials as f64, (trials as f64 * p * (1.0 - p)).sqrt());
        return (n * p + spread * random.normal()).round().clamp(0.0, n);
    }
    (0..trials).filter(|_| random.uniform() < p).count() as f64
}

/// The paper's `binomial` or `truncated-normal` matrix: 5 x 5 blocks of 50 x 100, each with its own p ~ U[0, 1].
/// As in the paper, a drawn zero is not observed.
pub fn paper_observations(name: &str, seed: u64) -> Result<Observations> {
    let draw: fn(&mut Random, f64) -> f64 = match name {
        "binomial" => |random, p| binomial(random, 10, p),
        "truncated-normal" => |random, p| loop {
            let value = 10.0 * p + (10.0 * p * (1.0 - p)).sqrt() * random.normal();
            if (0.0..=10.0).contains(&value) {
                break value;
            }
        },
        _ => return Err(Error::Invalid(format!("the data set is '{name}'; give binomial or truncated-normal"))),
    };
    let (mut random, mut triplets) = (Random::new(seed), Vec::new());
    for block in 0..GRID * GRID {
        let p = random.uniform();
        for k in 0..HEIGHT * WIDTH {
            let value = if random.uniform() < 0.25 { draw(&mut random, p) } else { 0.0 };
            let (row, col) = (block % GRID * HEIGHT + k % HEIGHT, block / GRID * WIDTH + k / HEIGHT);
            triplets.extend((value != 0.0).then_some((row, col, value)));
        }
    }
    Observations::new(GRID * HEIGHT, GRID * WIDTH, &triplets, &Options::default())
}

/// The paper's random start: Binomial(a, mean/a) less the least rating, where a is the ratings' range rounded up.
pub fn paper_start(observations: &Observations, seed: u64) -> Result<Vec<f64>> {
    let ((low, high), (rows, cols)) = (observations.range()?, observations.shape());
    let mean = observations.iter().map(|o| o.value / observations.count() as f64).sum::<f64>();
    let (trials, mut random) = ((high - low).ceil().max(1.0), Random::new(seed));
    let mut start = reserved(rows.saturating_mul(cols), "the random start")?;
    start.extend((0..rows * cols).map(|_| binomial(&mut random, trials as u64, (mean / trials).clamp(0.0, 1.0)) - low));
    Ok(start)
}

/// The paper's completion problem, with its curvature constants: the penalty μβ Σ log(1 + σ/θ), the τ term of weight
/// αβ and width θ, and the ball of radius √(rows·cols)·max|A|. It starts at zero and has one block.
pub fn paper_problem<'a>(
    observations: &Observations,
    alpha: f64,
    beta: f64,
    mu: f64,
    theta: f64,
) -> Result<Problem<'a>> {
    for (name, value) in [("alpha", alpha), ("beta", beta), ("mu", mu), ("theta", theta)] {
        require!(value >= 0.0 && value.is_finite(), "{name} is {value}; give a finite one, 0 or more");
    }
    let ((low, high), (rows, cols)) = (observations.range()?, observations.shape());
    let mut problem = Problem::new(Structure::SingularValues, rows, cols)?;
    problem.set_observations(observations)?;
    problem.set_penalty(Penalty::new(PenaltyKind::LogSum, mu * beta, theta)?);
    problem.set_tau(alpha * beta, theta)?;
    problem.set_ball(((rows as f64 * cols as f64).sqrt() * high.max(-low)).max(f64::MIN_POSITIVE))?;
    // The printed exp(−3θ/2) is a bound only for θ ≤ 1.
    let lower2 = 2.0 * beta * mu / (theta * theta) + 2.0 * alpha * beta / theta * (-1.5 * theta.min(1.0)).exp();
    problem.set_curvature(Curvature { lower2: Some(lower2), ..Curvature::default() })?;
    Ok(problem)
}
