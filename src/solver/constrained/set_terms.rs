//! Giving a problem its terms gⱼ.

use crate::error::Result;
use crate::linalg::geometry::Structure;
use crate::loss::callback::checked::{check_output, check_value};
use crate::loss::maps::affine::Affine;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::image::Image;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::{Function, Groups, Term};
use crate::loss::variable::Variable;
use crate::penalty::regulariser::ValueFn;
use crate::solver::problem::Problem;
use crate::solver::run::Run;

impl<'a> Problem<'a> {
    /// An image of the problem's variables, if it fits them.
    pub(crate) fn affine(&self, image: impl Into<Image<'a>>) -> Result<Affine<'a>> {
        Affine::new(&image.into(), &self.geometries())
    }

    /// Adds the constraint lower ≤ image ≤ upper. Each bound has the image's shape, or is 1 x 1 and holds for every
    /// element. A bound may be infinite, and equal ones are an equation. Complex ones must be equal.
    pub fn add_bounds<'m>(
        &mut self,
        image: impl Into<Image<'a>>,
        lower: impl Into<AnyMatrix<'m>>,
        upper: impl Into<AnyMatrix<'m>>,
    ) -> Result<()> {
        self.subject_to.push(Term::bounds(self.affine(image)?, lower.into(), upper.into())?);
        Ok(())
    }

    /// Adds Σ weight·|element| over the image. The weight has the image's shape, or is 1 x 1.
    pub fn add_l1<'m>(&mut self, image: impl Into<Image<'a>>, weight: impl Into<AnyMatrix<'m>>) -> Result<()> {
        self.subject_to.push(Term::l1(self.affine(image)?, weight.into())?);
        Ok(())
    }

    /// Adds Σ weight·‖group‖ over the columns or the rows of an image, with a weight for each or one for all.
    pub fn add_group_norm(&mut self, image: impl Into<Image<'a>>, groups: Groups, weights: &[f64]) -> Result<()> {
        self.subject_to.push(Term::group_norm(self.affine(image)?, groups, weights)?);
        Ok(())
    }

    /// Adds the constraint that the Euclidean norm of an image is at most `radius`.
    pub fn add_ball(&mut self, image: impl Into<Image<'a>>, radius: f64) -> Result<()> {
        self.subject_to.push(Term::ball(self.affine(image)?, radius)?);
        Ok(())
    }

    /// Adds the f2ⱽ + hⱽ of `function`, on an image's spectrum. Its structure says which: the singular values, the
    /// eigenvalues of the symmetric or Hermitian part, or the elements. Its size, field and start play no part.
    pub fn add_spectral(&mut self, image: impl Into<Image<'a>>, function: Variable<'a>) -> Result<()> {
        self.subject_to.push(Term::spectral(self.affine(image)?, function)?);
        Ok(())
    }

    /// Adds the constraint that an image's symmetric or Hermitian part is positive semidefinite.
    pub fn add_semidefinite(&mut self, image: impl Into<Image<'a>>) -> Result<()> {
        let mut function = Variable::new(Structure::Symmetric, 1, 1)?;
        function.set_semidefinite(true)?;
        self.add_spectral(image, function)
    }

    /// Adds the constraint that an image lies in a closed convex set. Given z, `project` writes the set's nearest point.
    pub fn add_set(
        &mut self,
        image: impl Into<Image<'a>>,
        project: impl Fn(&[f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        self.add_own(image, move |z, _, out| project(z, out), None)
    }

    /// Adds g(image) for a convex g. Given z and t, `prox` writes the minimiser of t·g(u) + ½‖u − z‖².
    pub fn add_term(
        &mut self,
        image: impl Into<Image<'a>>,
        value: impl Fn(&[f64]) -> Result<f64> + 'a,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        let value = move |z: &[f64]| {
            value(z).and_then(|g| if g == f64::INFINITY { Ok(g) } else { check_value("value of a term", g) })
        };
        self.add_own(image, prox, Some(Box::new(value)))
    }

    /// Either of the last two.
    pub(crate) fn add_own(
        &mut self,
        image: impl Into<Image<'a>>,
        prox: impl Fn(&[f64], f64, &mut [f64]) -> Result<()> + 'a,
        value: Option<Box<ValueFn<'a>>>,
    ) -> Result<()> {
        let prox = move |z: &[f64], t: f64, out: &mut [f64]| {
            prox(z, t, out).and_then(|()| check_output("prox of a term", "result", out))
        };
        self.subject_to.push(Term::on_all(self.affine(image)?, Function::Own(Box::new(prox), value))?);
        Ok(())
    }

    /// The terms that depend on any element, with the multipliers of an earlier result.
    pub(in crate::solver) fn posed<'s>(&'s self, run: &'s Run<'_>) -> Result<Vec<Posed<'s>>> {
        let earlier = self.earlier.as_ref().and_then(|earlier| earlier.duals.as_ref());
        let earlier = earlier.map_or(&[][..], |duals| &duals.multipliers);
        let geometries = self.geometries();
        let mut terms = Vec::new();
        for (k, term) in self.subject_to.iter().enumerate().filter(|(_, term)| !term.kept.is_empty()) {
            let mut posed = Posed::new((k, term), &run.context.threads, &geometries)?;
            if let Some(earlier) = earlier.get(k).filter(|earlier| earlier.values.len() == term.image.length()) {
                let kept = posed.multiplier.get_mut().iter_mut();
                kept.zip(term.positions()).for_each(|(y, position)| *y = earlier.values[position]);
            }
            terms.push(posed);
        }
        Ok(terms)
    }
}
