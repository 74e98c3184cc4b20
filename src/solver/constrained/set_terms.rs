//! Giving a problem its terms gₖ(Aₖ X).

use std::rc::Rc;

use crate::error::{Result, require};
use crate::loss::callback::checked::{check_output, check_value};
use crate::loss::interface::Loss;
use crate::loss::maps::map::{DenseMatrix, LinearMap};
use crate::loss::terms::augmented::Augmented;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::Term;
use crate::penalty::regulariser::ValueFn;
use crate::runtime::random::Random;
use crate::solver::problem::Problem;
use crate::solver::run::Run;

impl<'a> Problem<'a> {
    /// Adds the constraint lower ≤ map(X) ≤ upper. Each bound has the image's shape, or is 1 x 1 and holds for every
    /// element. A bound may be infinite, and equal ones are an equation. Complex ones must be equal.
    pub fn add_bounds(&mut self, map: &LinearMap<'a>, lower: DenseMatrix<'_>, upper: DenseMatrix<'_>) -> Result<()> {
        self.subject_to.push(Term::bounds(&self.geometry, map, lower, upper)?);
        Ok(())
    }

    /// Adds Σ weight·|element| over the image. The weight has the image's shape, or is 1 x 1.
    pub fn add_l1(&mut self, map: &LinearMap<'a>, weight: DenseMatrix<'_>) -> Result<()> {
        self.subject_to.push(Term::l1(&self.geometry, map, weight)?);
        Ok(())
    }

    /// Adds the constraint that map(X) lies in a closed convex set. Given z, `project` writes the set's nearest point.
    pub fn add_set(
        &mut self,
        map: &LinearMap<'a>,
        project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        self.add_own(map, move |z, _, out| project(z, out), None)
    }

    /// Adds g(map(X)) for a convex g. Given z and t, `prox` writes the minimiser of t·g(u) + ½‖u − z‖².
    pub fn add_term(
        &mut self,
        map: &LinearMap<'a>,
        value: impl Fn(&[f64]) -> Result<f64> + 'a,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        let value = move |z: &[f64]| {
            value(z).and_then(|g| if g == f64::INFINITY { Ok(g) } else { check_value("value of a term", g) })
        };
        self.add_own(map, prox, Some(Box::new(value)))
    }

    /// Either of the last two.
    pub(crate) fn add_own(
        &mut self,
        map: &LinearMap<'a>,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
        value: Option<Box<ValueFn<'a>>>,
    ) -> Result<()> {
        let prox = move |z: &[f64], t: f64, out: &mut [f64]| {
            prox(z, t, out).and_then(|()| check_output("prox of a term", "result", out))
        };
        self.subject_to.push(Term::own(&self.geometry, map, Box::new(prox), value)?);
        Ok(())
    }

    /// f1 with the terms, unless there are none.
    pub(in crate::solver) fn augmented<'s>(
        &'s self,
        run: &Run<'_>,
        f1: &Rc<dyn Loss + 's>,
    ) -> Result<Option<Rc<Augmented<'s>>>> {
        if self.subject_to.is_empty() {
            return Ok(None);
        }
        require!(run.options.is_default_icg(), "constraints and terms need the default variant of da-icg or ia-icg");
        let random = &mut Random::new(run.context.seed);
        let earlier = self.earlier.as_ref().and_then(|earlier| earlier.duals.as_ref());
        let earlier = earlier.map_or(&[][..], |duals| &duals.multipliers);
        let mut terms = Vec::new();
        for (k, term) in self.subject_to.iter().enumerate().filter(|(_, term)| !term.kept.is_empty()) {
            let mut posed = Posed::new((k, term), &run.context.threads, &self.geometry, random)?;
            let length = term.image.count() * term.image.field().doubles();
            if let Some(earlier) = earlier.get(k).filter(|earlier| earlier.values.len() == length) {
                let kept = posed.multiplier.get_mut().iter_mut();
                kept.zip(term.positions()).for_each(|(y, position)| *y = earlier.values[position]);
            }
            terms.push(posed);
        }
        Ok(Some(Rc::new(Augmented::new(f1.clone(), &self.geometry, terms))))
    }
}
