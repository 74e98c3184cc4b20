//! The ways to give a problem its f1.

use crate::data::observations::Observations;
use crate::error::{Result, require};
use crate::linalg::geometry::{Geometry, Structure};
use crate::loss::callback::checked::{check_output, check_value, checked_entry_loss, checked_smooth};
use crate::loss::callback::operator::{Factors, GradientProduct, OperatorCallbacks};
use crate::loss::entries::entry_function::EntryFn;
use crate::loss::entries::observed::Observed;
use crate::loss::maps::given::AnyMatrix;
use crate::loss::maps::image::Image;
use crate::loss::misfit::data::Misfit;
use crate::loss::misfit::linear::Linear;
use crate::solver::f1::F1;
use crate::solver::problem::Problem;

impl<'a> Problem<'a> {
    /// Makes f1 a callback on X, stored column by column, or on all the variables, one after another. The gradient, if asked for, arrives as zeros.
    pub fn set_f1(&mut self, f1: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a) {
        self.f1 = Some(F1::Dense(checked_smooth("f1", f1)));
    }

    /// Makes f1 a weighted sum over observed entries: of the squared loss, or the one that the option `loss` names.
    pub fn set_observations(&mut self, observations: &Observations) -> Result<()> {
        self.set_entrywise(observations, None)
    }

    /// Makes f1 the sum of weight·ℓ(X, value) over observed entries, for the user's ℓ. Given a batch of predictions and
    /// their observed values, `loss` writes ℓ for each pair, and then its derivative by the prediction.
    ///
    /// ```
    /// use specopt::{Monitor, Observations, Options, Outcome, Penalty, PenaltyKind, Problem, Structure};
    ///
    /// let options = Options::default();
    /// let seen = Observations::new(2, 2, &[(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0)], &options)?;
    /// let mut problem = Problem::new(Structure::SingularValues, 2, 2)?;
    /// problem.set_entry_loss(&seen, |predictions, observed, losses, derivatives| {
    ///     for k in 0..predictions.len() {
    ///         let misfit = predictions[k] - observed[k];
    ///         losses[k] = misfit.hypot(1.0) - 1.0;
    ///         derivatives[k] = misfit / misfit.hypot(1.0);
    ///     }
    ///     Ok(())
    /// })?;
    /// problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.1, 1.0)?);
    /// assert_eq!(problem.solve(&options, Monitor::default())?.outcome, Outcome::Converged);
    /// # Ok::<(), specopt::Error>(())
    /// ```
    pub fn set_entry_loss(
        &mut self,
        observations: &Observations,
        loss: impl Fn(&[f64], &[f64], &mut [f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        self.set_entrywise(observations, Some(checked_entry_loss(loss)))
    }

    fn set_entrywise(&mut self, observations: &Observations, loss: Option<Box<EntryFn<'a>>>) -> Result<()> {
        let (given, wanted) = (observations.shape(), self.geometry.shape());
        require!(given == wanted, "the observations are of a {given:?} matrix, but X is {wanted:?}");
        let observations = observations.in_field(self.geometry.field())?;
        // Complex observations may be stored conjugated, which the user's loss must not see.
        let needs_map =
            self.geometry.structure() == Structure::Hermitian || (self.geometry.is_complex() && loss.is_some());
        self.f1 = Some(match needs_map {
            true => F1::Misfit(Box::new(Misfit::of_observations(&self.geometry, &observations)?), loss),
            false => F1::Entrywise(Box::new(Observed::new(observations, self.geometry.has_eigenvalues())), loss),
        });
        Ok(())
    }

    /// Makes f1 an operator, so that X never has to exist. `value` gives f1 at factors. `product` adds a product with
    /// the gradient at the factors of the last call of `value` to an array of zeros, column by column.
    ///
    /// ```
    /// use std::cell::Cell;
    /// use specopt::{Monitor, Options, Penalty, PenaltyKind, Problem, Structure};
    ///
    /// // f1 = ½(trace X − 3)², whose gradient is the identity times that misfit.
    /// let n = 4;
    /// let misfit = Cell::new(0.0);
    /// let mut problem = Problem::new(Structure::Symmetric, n, n)?;
    /// problem.set_f1_operator(
    ///     |x| {
    ///         let trace: f64 = (0..x.u.len()).map(|k| x.u[k] * x.s[k / n] * x.v[k]).sum();
    ///         misfit.set(trace - 3.0);
    ///         Ok(0.5 * misfit.get().powi(2))
    ///     },
    ///     |product, out| {
    ///         out.iter_mut().zip(product.block).for_each(|(out, entry)| *out = misfit.get() * entry);
    ///         Ok(())
    ///     },
    /// );
    /// problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1.0, 1.0)?);
    /// let solution = problem.solve(&Options::default(), Monitor::default())?;
    /// assert!((solution.objective - 2.5).abs() < 1e-9);
    /// # Ok::<(), specopt::Error>(())
    /// ```
    pub fn set_f1_operator(
        &mut self,
        value: impl Fn(Factors<'_>) -> Result<f64> + 'a,
        product: impl Fn(GradientProduct<'_>, &mut [f64]) -> Result<()> + 'a,
    ) {
        self.f1 = Some(F1::Operator(OperatorCallbacks {
            value: Box::new(move |x| check_value("f1", value(x)?)),
            product: Box::new(move |wanted, out| {
                product(wanted, out).and_then(|()| check_output("product", "result", out))
            }),
        }));
    }

    /// Makes f1 the sum of weight·ℓ(element, value) over an image, for the squared loss or the one
    /// that the option `loss` names. The values have the image's shape, and NaN marks a gap. There is a weight for each.
    ///
    /// ```
    /// use specopt::{DenseMatrix, LinearMap, Monitor, Options, Penalty, PenaltyKind, Problem, Structure};
    ///
    /// // Regression of two responses on two regressors, of which the second is in large units.
    /// let regressors = DenseMatrix { shape: (3, 2), values: &[1.0, 0.0, 1.0, 0.0, 1000.0, 1000.0] };
    /// let responses = DenseMatrix { shape: (3, 2), values: &[1.0, 1.0, 2.0, 2.0, 2.0, 4.0] };
    /// let mut problem = Problem::new(Structure::SingularValues, 2, 2)?;
    /// problem.set_misfit(&LinearMap::product(Some(regressors), None)?, responses, None)?;
    /// problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 1e-3, 1.0)?);
    /// let solution = problem.solve(&Options::default(), Monitor::default())?;
    /// assert!((solution.estimate.entry(1, 1) - 0.002).abs() < 1e-5);
    /// # Ok::<(), specopt::Error>(())
    /// ```
    pub fn set_misfit<'m>(
        &mut self,
        image: impl Into<Image<'a>>,
        values: impl Into<AnyMatrix<'m>>,
        weights: Option<&[f64]>,
    ) -> Result<()> {
        self.set_any_misfit(Misfit::new(self.affine(image)?, values.into(), weights)?, None)
    }

    /// The same, with a loss as for [`Self::set_entry_loss`].
    pub fn set_misfit_with_loss<'m>(
        &mut self,
        image: impl Into<Image<'a>>,
        values: impl Into<AnyMatrix<'m>>,
        weights: Option<&[f64]>,
        loss: impl Fn(&[f64], &[f64], &mut [f64], &mut [f64]) -> Result<()> + 'a,
    ) -> Result<()> {
        self.set_any_misfit(Misfit::new(self.affine(image)?, values.into(), weights)?, Some(checked_entry_loss(loss)))
    }

    fn set_any_misfit(&mut self, misfit: Misfit<'a>, loss: Option<Box<EntryFn<'a>>>) -> Result<()> {
        if let Some(observations) = misfit.as_observations(&self.geometry) {
            return self.set_entrywise(&observations, loss);
        }
        self.f1 = Some(F1::Misfit(Box::new(misfit), loss));
        Ok(())
    }

    /// Makes f1 the inner product ⟨C, X⟩. For complex matrices that is the real part of the trace of C*X.
    pub fn set_linear<'m>(&mut self, c: impl Into<AnyMatrix<'m>>) -> Result<()> {
        self.f1 = Some(F1::Linear(vec![(0, Linear::dense(&self.geometry, c.into())?)]));
        Ok(())
    }

    /// The same, for a sparse C with a value at each place. Places count from 0, and repeated ones add up.
    pub fn set_linear_sparse(&mut self, places: &[(usize, usize)], values: &[f64]) -> Result<()> {
        self.f1 = Some(F1::Linear(vec![(0, Linear::sparse(&self.geometry, places, values)?)]));
        Ok(())
    }

    /// Sets one variable's C in the linear f1 = Σ ⟨Cᵢ, Xᵢ⟩. It replaces an f1 of any other form.
    pub fn set_linear_of<'m>(&mut self, variable: usize, c: impl Into<AnyMatrix<'m>>) -> Result<()> {
        self.set_cost(variable, |geometry| Linear::dense(geometry, c.into()))
    }

    /// The same, for a sparse C.
    pub fn set_linear_sparse_of(&mut self, variable: usize, places: &[(usize, usize)], values: &[f64]) -> Result<()> {
        self.set_cost(variable, |geometry| Linear::sparse(geometry, places, values))
    }

    fn set_cost(&mut self, variable: usize, cost: impl FnOnce(&Geometry) -> Result<Linear>) -> Result<()> {
        let count = self.variables.len();
        require!(variable < count, "C is for variable {variable} (counting from 0), but this problem has only {count}");
        let cost = cost(&self.variables[variable].geometry)?;
        let mut costs = if let Some(F1::Linear(costs)) = self.f1.take() { costs } else { Vec::new() };
        match costs.binary_search_by_key(&variable, |&(number, _)| number) {
            Ok(k) => costs[k].1 = cost,
            Err(k) => costs.insert(k, (variable, cost)),
        }
        self.f1 = Some(F1::Linear(costs));
        Ok(())
    }
}
