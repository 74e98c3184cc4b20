//! Giving a problem its constraint function.

use crate::error::{Result, require};
use crate::loss::callback::checked::check_output;
use crate::runtime::memory::require_memory;
use crate::solver::framework::function::{ConstraintBounds, ConstraintFunction};
use crate::solver::problem::Problem;

impl<'a> Problem<'a> {
    /// Adds the constraint g(X) ∈ S, for a smooth g of `count` real elements and a closed convex S. The option `framework`
    /// names the method, which forms X. For a linear g, [`Self::add_set`] is faster and needs no bounds.
    ///
    /// Each function writes into an array of zeros: `value` g(X); `pull_back`, given X and y, the gradient of ⟨y, g(X)⟩; and
    /// `project` the nearest point of S.
    pub fn set_constraint_function(
        &mut self,
        count: usize,
        value: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
        pull_back: impl Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + 'a,
        project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
        bounds: ConstraintBounds,
    ) -> Result<()> {
        let ConstraintBounds { lipschitz, curvature, size } = bounds;
        require!(count > 0, "the constraint function has no elements");
        require_memory(64.0 * count as f64, || "the constraint function's values".into())?;
        require!(
            lipschitz > 0.0 && lipschitz.is_finite(),
            "the constraint's Lipschitz constant is {lipschitz}; give a finite one above 0"
        );
        let are_usable = [curvature, size].iter().all(|bound| *bound >= 0.0 && bound.is_finite());
        require!(are_usable, "the bounds on the constraint's curvature and size must be finite, and 0 or more");
        self.constraint_function = Some(ConstraintFunction {
            count,
            value: Box::new(move |x, out| value(x, out).and_then(|()| check_output("constraint", "value", out))),
            pull_back: Box::new(move |x, y, out| {
                pull_back(x, y, out).and_then(|()| check_output("constraint", "gradient", out))
            }),
            project: Box::new(move |z, out| {
                project(z, out).and_then(|()| check_output("constraint", "projection", out))
            }),
            bounds,
        });
        Ok(())
    }
}
