//! The smooth part of the augmented Lagrangian: f1, and the Moreau envelope of each term.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::{CachedImage, Comparison, Evaluation, Loss};
use crate::loss::maps::action::Stored;
use crate::loss::sum_gradient::{SumGradient, Within};
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::split::Split;
use crate::runtime::threads::Threads;

/// An evaluation that holds this share of the doubles of X costs as much as one that forms X.
const DENSE_SHARE: usize = 4;

/// The loss, for one variable.
pub struct Augmented<'a> {
    /// f1 alone.
    pub f1: Rc<dyn Loss + 'a>,
    /// The size and structure of X.
    pub geometry: &'a Geometry,
    /// The terms.
    pub envelopes: &'a Envelopes<'a>,
}

impl<'a> Augmented<'a> {
    /// The memo of an evaluation holds y₊ and A X for each term in turn.
    fn evaluation<'s>(&self, threads: &Threads, f1: Evaluation<'s>, splits: Vec<Split>) -> Result<Evaluation<'s>> {
        let adjoint = |(term, split): (&Posed<'_>, &Split)| term.map.only().adjoint(threads, &split.multiplier);
        let terms = self.envelopes.terms.iter().zip(&splits).map(adjoint).collect::<Result<_>>()?;
        let value = f1.value + splits.iter().map(|split| split.value).sum::<f64>();
        let rounding = (f1.rounding.0 + splits.iter().map(|split| split.rounding).sum::<f64>(), f1.rounding.1);
        let memo = splits.into_iter().flat_map(|split| [Arc::new(split.multiplier), Arc::new(split.image)]).collect();
        let f1 = Rc::new(f1);
        let gradient = SumGradient { first: Within(f1.clone()), rest: terms };
        Ok(Evaluation { memo, rounding, part: Some(f1), ..Evaluation::new(value, gradient) })
    }

    fn cached_f1(&self) -> &(dyn CachedImage + 'a) {
        self.f1.cached_image().expect("the sum is measured only if f1 is")
    }
}

/// f1 within an evaluation of the sum.
pub fn f1_of<'e, 'a>(evaluation: &'e Evaluation<'a>) -> &'e Evaluation<'a> {
    evaluation.part.as_deref().expect("an evaluation of the sum keeps that of f1")
}

impl Loss for Augmented<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let f1 = self.f1.evaluate(threads, x)?;
        self.evaluation(threads, f1, self.envelopes.splits(threads, &[Stored::Factored(x)])?)
    }

    fn evaluate_dense(
        &self,
        threads: &Threads,
        geometry: &Geometry,
        x: &[f64],
        mut gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let mut value = self.f1.evaluate_dense(threads, geometry, x, gradient.as_deref_mut())?;
        for (term, split) in self.envelopes.terms.iter().zip(self.envelopes.splits(threads, &[Stored::Dense(x)])?) {
            value += split.value;
            if let Some(gradient) = &mut gradient {
                vector::add_scaled(gradient, 1.0, &term.map.blocks[0].dense_adjoint(threads, &split.multiplier)?);
            }
        }
        Ok(value)
    }

    fn evaluation_size(&self) -> usize {
        let of_term = |term: &Posed<'_>| 2 * term.weights.len() + term.map.only().adjoint_size();
        self.f1.evaluation_size() + self.envelopes.terms.iter().map(of_term).sum::<usize>()
    }

    fn shared_size(&self) -> usize {
        self.f1.shared_size()
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        self.f1.cached_image().map(|_| self as &dyn CachedImage)
    }

    fn is_mostly_flat(&self) -> bool {
        self.f1.is_mostly_flat()
    }

    fn forms_x(&self) -> bool {
        self.f1.forms_x() || DENSE_SHARE * self.evaluation_size() >= self.geometry.length()
    }
}

impl CachedImage for Augmented<'_> {
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let f1 = self.cached_f1().extrapolate(threads, beta, f1_of(y), f1_of(previous))?;
        let beyond = |k: usize| vector::combine_on(threads, [(1.0 + beta, &y.memo[k]), (-beta, &previous.memo[k])]);
        self.evaluation(threads, f1, self.envelopes.splits_of(|k| Ok(beyond(2 * k + 1)))?)
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let mut terms_bend = 0.0;
        let mut terms_alignment = 0.0;
        for (from, to) in w.memo.chunks_exact(2).zip(y.memo.chunks_exact(2)) {
            let change = |k: usize| vector::combine([(1.0, &to[k]), (-1.0, &from[k])]);
            terms_bend += vector::dot(&change(0), &change(1));
            terms_alignment += vector::dot(&from[0], &to[1]);
        }
        match self.cached_f1().compare(threads, f1_of(w), f1_of(y)) {
            Comparison::Partial { bend, alignment } => {
                Comparison::Partial { bend: bend + terms_bend, alignment: alignment + terms_alignment }
            }
            Comparison::Exact { length, curvature } => Comparison::Exact {
                length,
                curvature: curvature.map(|curvature| curvature + terms_bend / length / length),
            },
        }
    }
}
