//! The mixing method, for a linear cost on the semidefinite matrices with a fixed diagonal: max-cut and its kin.
//!
//! P.-W. Wang, W.-C. Chang and J. Z. Kolter, The mixing method: low-rank coordinate descent for semidefinite programming with
//! diagonal constraints, 2017.
//!
//! With X = VVᵀ the constraints put the rows of V on `spheres`, and the `sweeps` keep them there exactly. The answer is only a
//! start for the augmented Lagrangian, which certifies it, or goes on from it.

mod spheres;
mod sweeps;

use crate::error::Result;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::start::Start;
use crate::loss::terms::posed::Posed;
use crate::runtime::buffer::Buffer;
use crate::solver::begin::DEFAULT_TOLERANCE;
use crate::solver::constrained::landing::{Found, Origin};
use crate::solver::mixing::spheres::Spheres;
use crate::solver::mixing::sweeps::{Mixed, mix};
use crate::solver::problem::Problem;
use crate::solver::run::Run;

/// The method's answer, if the problem has that form.
pub(super) fn answer(problem: &Problem<'_>, run: &Run<'_>, terms: &[Posed<'_>]) -> Result<Option<Found>> {
    let Some(spheres) = Spheres::of(problem, run, terms)? else { return Ok(None) };
    let tol = run.options.tol.unwrap_or(DEFAULT_TOLERANCE);
    let Some(Mixed { mut v, width, curvatures, multipliers_of_balances }) = mix(&spheres, run, tol) else {
        return Ok(None);
    };

    let mut multipliers: Vec<Buffer> = terms.iter().map(|posed| Buffer::zeros(posed.map.length)).collect();
    for (sphere, curvature) in spheres.spheres.iter().zip(curvatures) {
        multipliers[sphere.equation.term][sphere.equation.element] = curvature / sphere.equation.factor;
    }
    // ⟨aaᵀ, X⟩ = 0 leaves no interior, and has no finite multiplier. A great one makes the same gradient at a slight violation.
    let great = spheres.stiffness / tol;
    for (balance, of_balance) in spheres.balances.iter().zip(multipliers_of_balances) {
        multipliers[balance.equation.term][balance.equation.element] = great / balance.equation.factor;
        v.chunks_exact_mut(width)
            .zip(&balance.normal)
            .for_each(|(row, a)| vector::add_scaled(row, a / great, &of_balance));
    }
    let mut factor = Panel::zeros(spheres.units.len(), width);
    factor.for_each_row(&run.context.threads, |i, row| {
        vector::add_scaled(&mut row[..width], spheres.units[i], &v[i * width..][..width])
    });
    let starts = vec![Start::Factors(Spectral { u: factor.clone(), s: vec![1.0; width], v: factor })];
    Ok(Some(Found { starts, multipliers, origin: Origin::FirstOrder }))
}
