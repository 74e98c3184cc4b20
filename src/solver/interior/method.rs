//! Mehrotra's predictor and corrector on a homogeneous embedding, with the steps of Clarabel.
//!
//! P. J. Goulart and Y. Chen, Clarabel: an interior-point solver for conic programs with quadratic objectives, 2024.
//!
//! ```text
//! Gᵀz + qτ = 0,    Gx + s − hτ = 0,    κ + qᵀx + hᵀz + ‖z₂‖²/τ − Ωτ = 0,    s∘z = (μ + wτ²)e,    τκ = μ
//! ```
//!
//! Here z₂ is the part of z on squares, w is a cone's weight of logarithms, and Ω adds those over all eigenvalues. As μ falls,
//! either x/τ and z/τ solve the program, or τ vanishes and x or z proves that nothing does.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::vector::{add_scaled, combine, dot, norm};
use crate::runtime::threads::Threads;
use crate::solver::interior::cones::{Scaled, identity};
use crate::solver::interior::kkt::{Direction, Factors, KktSystem};
use crate::solver::interior::program::{Answer, Cone, Program};

const MOST_ITERATIONS: usize = 150;
/// The method ends after so many iterations that bring neither a solution nor a certificate nearer.
const PATIENCE: usize = 5;
/// Steps have slowed once one leaves more than this share of the error.
const QUICK_FALL: f64 = 0.3;
/// A step goes this share of the way to the boundary: the first if it is short, and the second if it is whole.
const STEP_SHARES: (f64, f64) = (0.9, 0.99);
/// A step below this length gives way to one that mostly centres.
const SHORT_STEP: f64 = 0.1;
/// A step's own error is held to this share of the residual that it is to remove.
const STEP_ACCURACY: f64 = 1e-3;
/// A certificate rules out every point within this many times the size of the data, and contradicts by this share of it.
const FAR: f64 = 1e8;
/// A ray along which only logarithms fall must hold to this share.
const WEAK_RAY: f64 = 1e-13;
/// The gap is measured against the objective's terms, or against this if they vanish.
const LEAST_OBJECTIVE: f64 = 1e-4;
/// The last steps only centre. They may raise the error by this factor.
const CENTRING_STEPS: usize = 2;
const CENTRING_ALLOWANCE: f64 = 10.0;

/// An iterate.
#[derive(Clone)]
struct Variables {
    x: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
    tau: f64,
    kappa: f64,
}

/// A change of one.
struct Step {
    direction: Direction,
    tau: f64,
    kappa: f64,
}

/// The left sides of the three equations, and how far an iterate is from each kind of answer.
struct Residuals {
    dual: Vec<f64>,
    primal: Vec<f64>,
    gap: f64,
    /// The greatest of the relative residuals and the relative gap.
    error: f64,
    /// At most 1 for a Farkas direction, and for a ray.
    of_farkas: f64,
    of_ray: f64,
}

/// One solve of a balanced program.
struct Solver<'p> {
    program: &'p Program,
    kkt: KktSystem<'p>,
    /// Ω, and the number of eigenvalues.
    omega: f64,
    degree: f64,
}

/// Solves a program to the relative error `aim`, or to one that is `enough` where the steps slow down, or as far as rounding
/// allows. `observe` is told each iterate's error.
pub fn solve(
    program: &Program,
    threads: &Threads,
    (aim, enough): (f64, f64),
    observe: &mut dyn FnMut(f64) -> Result<()>,
) -> Result<Answer> {
    let degrees = || program.cones.iter().map(|(cone, rows)| (cone.weight(), cone.degree(rows.len()) as f64));
    let (omega, degree) =
        degrees().fold((0.0, 0.0), |(omega, degree), (weight, own)| (omega + weight * own, degree + own));
    let solver = Solver { program, kkt: KktSystem::new(program, threads), omega, degree };
    if let Some(z) = solver.contradiction() {
        return Ok(Answer::PrimalInfeasible(z));
    }
    if let Some(x) = solver.free_ray() {
        return Ok(Answer::DualInfeasible(x));
    }

    let mut variables = solver.default_start();
    let mut best = (variables.clone(), f64::INFINITY);
    let mut least = [f64::INFINITY; 4];
    let mut idle = 0;
    for _ in 0..MOST_ITERATIONS {
        let residuals = solver.residuals(&variables);
        let Residuals { error, of_farkas, of_ray, .. } = residuals;
        if of_farkas <= 1.0 {
            return Ok(Answer::PrimalInfeasible(variables.z));
        }
        if of_ray <= 1.0 {
            return Ok(Answer::DualInfeasible(variables.x));
        }
        if error < best.1 {
            best = (variables.clone(), error);
        }
        // Far from any answer, the errors may rise for a while. The embedding's own residual still falls.
        let of_embedding =
            if best.1 > enough { norm(&residuals.primal).hypot(norm(&residuals.dual)) } else { f64::INFINITY };
        let nearness = [error, of_farkas, of_ray, of_embedding];
        let has_slowed = error > QUICK_FALL * least[0];
        idle = if nearness.iter().zip(least).any(|(now, least)| *now < 0.9 * least) { 0 } else { idle + 1 };
        least = std::array::from_fn(|k| least[k].min(nearness[k]));
        let has_vanished = variables.tau < f64::EPSILON.powi(2) * variables.kappa;
        if error <= aim || (best.1 <= enough && has_slowed) || idle == PATIENCE || has_vanished {
            break;
        }
        let Some(next) = solver.step(&variables, &residuals, false) else { break };
        variables = next;
        observe(error)?;
    }
    let (Variables { x, z, tau, .. }, error) = solver.centred(best);
    Ok(Answer::Solved { x: combine([(tau.recip(), &x)]).to_vec(), z: combine([(tau.recip(), &z)]).to_vec(), error })
}

impl Solver<'_> {
    fn default_start(&self) -> Variables {
        let s = identity(self.program);
        Variables { x: vec![0.0; self.program.q.len()], z: s.clone(), s, tau: 1.0, kappa: 1.0 }
    }

    /// A Farkas direction among the equations alone.
    fn contradiction(&self) -> Option<Vec<f64>> {
        self.kkt.dependent.iter().find_map(|(_, combination)| {
            let sign = -combination.iter().map(|&(row, share)| share * self.program.h[row]).sum::<f64>().signum();
            let mut z = vec![0.0; self.program.h.len()];
            combination.iter().for_each(|&(row, share)| z[row] = sign * share);
            (self.nearness_to_farkas(&z, &self.program.g.transposed_times(&z)) <= 1.0).then_some(z)
        })
    }

    /// A ray that no row sees.
    fn free_ray(&self) -> Option<Vec<f64>> {
        let x = self.kkt.free_part(&combine([(-1.0, &self.program.q)]));
        let zeros = vec![0.0; self.program.h.len()];
        (self.nearness(&x, &zeros, &self.program.q, &self.program.g.times(&x)) <= 1.0).then_some(x)
    }

    fn norm_on_squares(&self, values: &[f64]) -> f64 {
        self.program.rows_in(Cone::Squares).fold(0.0, |norm, row| values[row].hypot(norm))
    }

    /// Given Gᵀz: no x has ‖x‖ below the contradiction −hᵀz over ‖Gᵀz‖, or none has its logarithms' arguments above 0.
    fn nearness_to_farkas(&self, z: &[f64], adjoint: &[f64]) -> f64 {
        self.nearness(z, z, &self.program.h, adjoint)
    }

    /// Given Gx + s: the objective falls along x, by its slope or else by its logarithms.
    fn nearness_to_ray(&self, Variables { x, s, .. }: &Variables, excess: &[f64]) -> f64 {
        self.nearness(x, s, &self.program.q, excess)
    }

    /// For a direction with these values in the cones, along which these data are to fall while `excess` vanishes.
    fn nearness(&self, direction: &[f64], in_cones: &[f64], data: &[f64], excess: &[f64]) -> f64 {
        if norm(direction) < f64::MIN_POSITIVE.sqrt().sqrt() {
            // Its excess might underflow.
            return f64::INFINITY;
        }
        let fall = -dot(data, direction) / norm(data).max(1.0);
        let excess = norm(excess).hypot(self.norm_on_squares(in_cones));
        let by_slope = (FAR * excess / fall.max(0.0)).max(norm(direction) / (FAR * fall.max(0.0)));
        let with_logarithms = self.program.cones.iter().filter(|(cone, _)| cone.weight() > 0.0);
        let growth = with_logarithms.fold(0.0, |growth, (_, rows)| norm(&in_cones[rows.clone()]).hypot(growth));
        by_slope.min(excess.max(-fall).max(f64::MIN_POSITIVE) / (WEAK_RAY * growth))
    }

    fn residuals(&self, variables: &Variables) -> Residuals {
        let (Variables { x, s, z, tau, kappa }, Program { q, g, h, .. }) = (variables, self.program);
        let (adjoint, mut excess) = (g.transposed_times(z), g.times(x));
        add_scaled(&mut excess, 1.0, s);
        let dual = combine([(1.0, &adjoint), (*tau, q)]).to_vec();
        let mut primal = combine([(1.0, &excess), (-tau, h)]).to_vec();
        self.kkt.dependent.iter().for_each(|&(row, _)| primal[row] = 0.0);
        let terms = [dot(q, x), dot(h, z), self.norm_on_squares(z).powi(2) / tau, -self.omega * tau];
        let gap: f64 = terms.iter().sum();
        let size = terms.iter().map(|term| term.abs()).sum::<f64>().max(LEAST_OBJECTIVE * tau);
        // The residuals can hide as much of the gap as these products.
        let hidden = (dot(&dual, x).abs() + dot(&primal, z).abs()) / tau;
        let relative = |residual: &[f64], own: &[f64], data: &[f64]| {
            (norm(residual) + f64::EPSILON * norm(own)) / (tau * norm(data).max(1.0))
        };
        let errors =
            [relative(&primal, s, h).max(relative(&[], x, h)), relative(&dual, z, q), (gap.abs() + hidden) / size];
        Residuals {
            of_farkas: self.nearness_to_farkas(z, &adjoint),
            of_ray: self.nearness_to_ray(variables, &excess),
            error: if errors.iter().any(|error| error.is_nan()) {
                f64::INFINITY
            } else {
                errors.into_iter().fold(0.0, f64::max)
            },
            dual,
            primal,
            gap: kappa + gap,
        }
    }

    /// The mean distance of the products s∘z from their aims.
    fn calc_mu(&self, Variables { tau, kappa, .. }: &Variables, cones: &[Scaled]) -> f64 {
        let of_cone = |((cone, _), scaled): (&(Cone, _), &Scaled)| {
            scaled.lambda().iter().map(|lambda| (lambda * lambda - cone.weight() * tau * tau).abs()).sum::<f64>()
        };
        (self.program.cones.iter().zip(cones).map(of_cone).sum::<f64>() + tau * kappa) / (self.degree + 1.0)
    }

    /// A vector with a part for each cone.
    fn by_cones(&self, cones: &[Scaled], write: impl Fn(f64, &Scaled, Range<usize>, &mut [f64])) -> Vec<f64> {
        let mut out = vec![0.0; self.program.h.len()];
        for ((cone, rows), scaled) in self.program.cones.iter().zip(cones) {
            write(cone.weight(), scaled, rows.clone(), &mut out[rows.clone()]);
        }
        out
    }

    /// The next iterate, by a predictor and a corrector or by one step towards the central path. `None` once rounding rules.
    fn step(&self, variables: &Variables, residuals: &Residuals, only_centres: bool) -> Option<Variables> {
        let cones = Scaled::of_all(self.program, &variables.s, &variables.z)?;
        let newton = Newton::new(self, self.kkt.update(&cones)?, &cones, variables, residuals);
        let mu = self.calc_mu(variables, &cones);
        let mut combined = if only_centres {
            newton.combined_step(1.0, mu, None)
        } else {
            let affine = newton.combined_step(0.0, mu, None);
            let sigma = (1.0 - newton.calc_step_length(&affine).min(1.0)).powi(3);
            newton.combined_step(sigma, mu, Some(&affine))
        };
        let mut longest = newton.calc_step_length(&combined);
        if longest < SHORT_STEP && !only_centres {
            // The corrector trusts a prediction that went too far.
            let plain = newton.combined_step(1.0 - SHORT_STEP, mu, None);
            if let Some(length) = Some(newton.calc_step_length(&plain)).filter(|length| *length > longest) {
                (combined, longest) = (plain, length);
            }
        }
        let share = STEP_SHARES.0 + (STEP_SHARES.1 - STEP_SHARES.0) * longest.min(1.0);
        Some(variables.add_step(&combined, (share * longest).min(1.0)))
    }

    /// Off the central path, S and Z commute only to the root of the gap, and so would the answer hold.
    fn centred(&self, (mut variables, error): (Variables, f64)) -> (Variables, f64) {
        let mut residuals = self.residuals(&variables);
        for _ in 0..CENTRING_STEPS {
            let Some(next) = self.step(&variables, &residuals, true) else { break };
            residuals = self.residuals(&next);
            if residuals.error > CENTRING_ALLOWANCE * error {
                break;
            }
            variables = next;
        }
        (variables, error)
    }
}

impl Variables {
    fn add_step(&self, Step { direction, tau, kappa }: &Step, alpha: f64) -> Self {
        let moved = |own: &[f64], change: &[f64]| combine([(1.0, own), (alpha, change)]).to_vec();
        Self {
            x: moved(&self.x, &direction.x),
            s: moved(&self.s, &direction.s),
            z: moved(&self.z, &direction.z),
            tau: self.tau + alpha * tau,
            kappa: self.kappa + alpha * kappa,
        }
    }
}

/// The linearised equations at one iterate.
struct Newton<'n> {
    solver: &'n Solver<'n>,
    factors: Factors<'n>,
    cones: &'n [Scaled],
    variables: &'n Variables,
    residuals: &'n Residuals,
    /// W times the primal residual.
    scaled_primal: Vec<f64>,
    /// How the rest move with τ.
    with_tau: Direction,
    /// The error that a direction may have.
    accuracy: f64,
}

impl<'n> Newton<'n> {
    fn new(
        solver: &'n Solver<'n>,
        factors: Factors<'n>,
        cones: &'n [Scaled],
        variables: &'n Variables,
        residuals: &'n Residuals,
    ) -> Self {
        let (Program { q, h, .. }, tau) = (solver.program, variables.tau);
        // The slope of wτ², which the cap keeps monotone while λ² is below that.
        let d = solver.by_cones(cones, |w, cone, _, out| {
            cone.of_eigenvalues(|lambda| 2.0 * (w * tau / lambda).min(w.sqrt()), out)
        });
        let accuracy = (STEP_ACCURACY * norm(&residuals.dual)).max(f64::EPSILON * norm(&variables.z));
        let with_tau = factors.solve(&combine([(-1.0, q)]), (h, &factors.scaled(h)), &d, accuracy / tau);
        Self {
            solver,
            scaled_primal: factors.scaled(&residuals.primal),
            factors,
            cones,
            variables,
            residuals,
            with_tau,
            accuracy,
        }
    }

    /// The step that aims at σμ, and removes all but σ of the residuals. With a predicted step, it is the corrector.
    fn combined_step(&self, sigma: f64, mu: f64, predicted: Option<&Step>) -> Step {
        let Self { solver, residuals, with_tau, .. } = self;
        let &Variables { ref z, tau, kappa, .. } = self.variables;
        let (predicted_tau, predicted_kappa) = predicted.map_or((0.0, 0.0), |step| (step.tau, step.kappa));
        let d = solver.by_cones(self.cones, |w, cone, rows, out| {
            let parts = predicted
                .map(|Step { direction, .. }| (&direction.scaled_s[rows.clone()], &direction.scaled_z[rows.clone()]));
            cone.combined_shift(sigma * mu + w * (tau * tau + predicted_tau * predicted_tau), parts, out);
        });
        let removed = |residual: &[f64]| combine([(sigma - 1.0, residual)]);
        let b2 = (&*removed(&residuals.primal), &*removed(&self.scaled_primal));
        let mut direction = self.factors.solve(&removed(&residuals.dual), b2, &d, self.accuracy);

        let Program { q, h, .. } = solver.program;
        let on_squares =
            |other: &[f64]| solver.program.rows_in(Cone::Squares).map(|row| z[row] * other[row]).sum::<f64>() / tau;
        let change_of_gap = |own: &Direction| dot(q, &own.x) + dot(h, &own.z) + 2.0 * on_squares(&own.z);
        let aim_of_kappa = (sigma * mu - predicted_tau * predicted_kappa) / tau - kappa;
        let slope = change_of_gap(with_tau) - on_squares(z) / tau - solver.omega - kappa / tau;
        let step_tau = ((sigma - 1.0) * residuals.gap - aim_of_kappa - change_of_gap(&direction)) / slope;
        direction.add(step_tau, with_tau);
        Step { direction, tau: step_tau, kappa: aim_of_kappa - kappa * step_tau / tau }
    }

    /// The greatest length that stays in the cones.
    fn calc_step_length(&self, Step { direction, tau, kappa }: &Step) -> f64 {
        let of_scalar = |(own, change): (f64, f64)| if change < 0.0 { -own / change } else { f64::INFINITY };
        let of_scalars = [(self.variables.tau, *tau), (self.variables.kappa, *kappa)].map(of_scalar);
        let of_cones = self.solver.program.cones.iter().zip(self.cones).flat_map(|((_, rows), cone)| {
            [&direction.scaled_s, &direction.scaled_z].map(|change| cone.step_length(&change[rows.clone()]))
        });
        of_cones.chain(of_scalars).fold(f64::INFINITY, f64::min)
    }
}
