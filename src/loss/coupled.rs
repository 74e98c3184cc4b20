//! f1 of several variables, with the envelopes of any terms.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::dense_gradient::in_full;
use crate::loss::gradient::KeptGradient;
use crate::loss::interface::{Evaluation, Loss};
use crate::loss::maps::action::Stored;
use crate::loss::maps::block_row::{Block, BlockRow};
use crate::loss::misfit::mapped::Outer;
use crate::loss::sum_gradient::{SumGradient, Within, ZeroGradient};
use crate::loss::terms::envelopes::Envelopes;
use crate::penalty::regulariser::SmoothFn;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::runtime::threads::Threads;

/// The forms that f1 takes on several variables.
pub enum CoupledF1<'a> {
    /// ψ(Σ AᵢXᵢ).
    Mapped(BlockRow<'a>, Box<dyn Outer + 'a>),
    /// A callback, on the variables in full, one after another.
    Joined(&'a SmoothFn<'a>),
    /// A function of the first variable alone.
    OfFirst(Rc<dyn Loss + 'a>),
}

/// The gradient by one variable, in the form that suits the way it is stored.
pub enum Partial<'a> {
    /// In full.
    Dense(Buffer),
    /// As an operator, with the value of the whole loss.
    Factored(Evaluation<'a>),
}

/// The loss at one point.
pub struct Coupling<'a> {
    /// Its value.
    pub value: f64,
    /// The rounding error of the envelopes in that.
    pub rounding: f64,
    /// Its gradient by each variable.
    pub partials: Vec<Partial<'a>>,
}

/// The loss.
#[derive(Clone, Copy)]
pub struct Coupled<'a> {
    /// Those of the variables.
    pub geometries: &'a [&'a Geometry],
    /// f1.
    pub f1: &'a CoupledF1<'a>,
    /// The terms, if they take part.
    pub envelopes: Option<&'a Envelopes<'a>>,
}

impl<'a> Coupled<'a> {
    /// The loss at these values of the variables.
    pub fn evaluate(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<Coupling<'a>> {
        let (f1, own) = self.evaluate_f1(threads, x)?;
        let or_zero = |((own, x), geometry): ((Option<Partial<'a>>, &Stored<'_>), &&Geometry)| match (own, x) {
            (Some(own), _) => own,
            (None, Stored::Dense(x)) => Partial::Dense(Buffer::zeros(x.len())),
            (None, Stored::Factored(_)) => Partial::Factored(Evaluation::new(f1, ZeroGradient(geometry.factor_rows()))),
        };
        let partials = own.into_iter().zip(x).zip(self.geometries).map(or_zero).collect();
        let of_f1 = Coupling { value: f1, rounding: 0.0, partials };
        match self.envelopes {
            Some(envelopes) => with_envelopes(threads, of_f1, envelopes, x),
            None => Ok(of_f1),
        }
    }

    /// f1, and its gradient by each variable that it depends on.
    fn evaluate_f1(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<(f64, Vec<Option<Partial<'a>>>)> {
        let mut partials: Vec<Option<Partial<'a>>> = x.iter().map(|_| None).collect();
        let value = match self.f1 {
            CoupledF1::Mapped(map, outer) => {
                let (value, derivatives) = outer.evaluate(threads, &map.apply(threads, x)?)?;
                for block in &map.blocks {
                    partials[block.variable] = Some(match x[block.variable] {
                        Stored::Dense(_) => Partial::Dense(block.dense_adjoint(threads, &derivatives)?),
                        Stored::Factored(_) => {
                            Partial::Factored(Evaluation::boxed(value, block.action.adjoint(threads, &derivatives)?))
                        }
                    });
                }
                value
            }
            CoupledF1::Joined(f1) => {
                let joined = self.joined(threads, x)?;
                let mut gradient = Buffer::zeros(joined.len());
                let value = f1(&joined, Some(&mut gradient))?;
                let mut rest = &gradient[..];
                for ((partial, x), geometry) in partials.iter_mut().zip(x).zip(self.geometries) {
                    let mut own = Buffer::copy_of(rest.split_off(..geometry.length()).expect("the lengths add up"));
                    geometry.symmetrise(&mut own);
                    *partial = Some(match x {
                        Stored::Dense(_) => Partial::Dense(own),
                        Stored::Factored(_) => {
                            Partial::Factored(Evaluation::boxed(value, in_full(geometry, Arc::new(own))))
                        }
                    });
                }
                value
            }
            CoupledF1::OfFirst(loss) => {
                let (value, partial) = match x[0] {
                    Stored::Dense(x) => {
                        let mut gradient = Buffer::zeros(x.len());
                        (
                            loss.evaluate_dense(threads, self.geometries[0], x, Some(&mut gradient))?,
                            Partial::Dense(gradient),
                        )
                    }
                    Stored::Factored(x) => {
                        let at = loss.evaluate(threads, &Rc::new(x.clone()))?;
                        (at.value, Partial::Factored(at))
                    }
                };
                partials[0] = Some(partial);
                value
            }
        };
        Ok((value, partials))
    }

    /// The variables in full, one after another.
    fn joined(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<Buffer> {
        let length: usize = self.geometries.iter().map(|geometry| geometry.length()).sum();
        require_memory(24.0 * length as f64, || "the variables in full, for the callback f1".into())?;
        let mut joined = Buffer::dirty(length);
        let mut rest = &mut joined[..];
        for (x, geometry) in x.iter().zip(self.geometries) {
            let own = rest.split_off_mut(..geometry.length()).expect("the lengths add up");
            match x {
                Stored::Dense(x) => own.copy_from_slice(x),
                Stored::Factored(x) => x.write_on(threads, geometry, own),
            }
            geometry.symmetrise(own);
        }
        Ok(joined)
    }

    /// Whether f1 is linear.
    pub fn is_linear(&self) -> bool {
        matches!(self.f1, CoupledF1::Mapped(_, outer) if outer.is_linear())
    }

    /// Whether f1 has a link, and so flattens as its predictions grow.
    pub fn has_link(&self) -> bool {
        match self.f1 {
            CoupledF1::Mapped(_, outer) => outer.has_link(),
            CoupledF1::Joined(_) => false,
            CoupledF1::OfFirst(loss) => loss.has_link(),
        }
    }

    /// For such an f1, the largest magnitude of a prediction.
    pub fn largest_prediction(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<f64> {
        match self.f1 {
            CoupledF1::Mapped(map, _) => Ok(vector::largest(&map.apply(threads, x)?)),
            CoupledF1::Joined(_) => Ok(0.0),
            CoupledF1::OfFirst(loss) => loss.largest_prediction(threads, &x[0].in_factors(self.geometries[0])),
        }
    }

    /// The blocks that act on a variable.
    fn blocks_of(&self, variable: usize) -> impl Iterator<Item = &'a Block<'a>> {
        let of_f1 = if let CoupledF1::Mapped(map, _) = self.f1 { Some(map) } else { None };
        let of_terms = self.envelopes.into_iter().flat_map(|envelopes| &envelopes.terms).map(|posed| &posed.map);
        let own = move |map: &'a BlockRow<'a>| {
            map.blocks.binary_search_by_key(&variable, |block| block.variable).ok().map(|k| &map.blocks[k])
        };
        of_f1.into_iter().chain(of_terms).filter_map(own)
    }
}

/// Adds the envelopes to f1. An operator keeps the evaluation of f1 as its part.
fn with_envelopes<'a>(
    threads: &Threads,
    f1: Coupling<'a>,
    envelopes: &Envelopes<'_>,
    x: &[Stored<'_>],
) -> Result<Coupling<'a>> {
    let Coupling { mut value, mut rounding, mut partials } = f1;
    let mut adjoints: Vec<Vec<KeptGradient>> = x.iter().map(|_| Vec::new()).collect();
    for (posed, split) in envelopes.terms.iter().zip(envelopes.splits(threads, x)?) {
        value += split.value;
        rounding += split.rounding;
        for block in &posed.map.blocks {
            match &mut partials[block.variable] {
                Partial::Dense(sum) => vector::add_scaled(sum, 1.0, &block.dense_adjoint(threads, &split.multiplier)?),
                Partial::Factored(_) => {
                    adjoints[block.variable].push(block.action.adjoint(threads, &split.multiplier)?)
                }
            }
        }
    }
    let summed = |(partial, adjoints): (Partial<'a>, Vec<KeptGradient>)| match partial {
        Partial::Factored(of_f1) => {
            let of_f1 = Rc::new(of_f1);
            let gradient = SumGradient { first: Within(of_f1.clone()), rest: adjoints.into() };
            Partial::Factored(Evaluation {
                rounding: of_f1.rounding,
                part: Some(of_f1),
                ..Evaluation::new(value, gradient)
            })
        }
        dense => dense,
    };
    Ok(Coupling { value, rounding, partials: partials.into_iter().zip(adjoints).map(summed).collect() })
}

/// The loss as a function of one variable, with the others held.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    /// The loss.
    pub whole: Coupled<'a>,
    /// Where each variable is held.
    pub held: &'a [Stored<'a>],
    /// The one that is free.
    pub variable: usize,
}

impl<'a> Section<'a> {
    fn at(&self, threads: &Threads, x: Stored<'_>) -> Result<(f64, Partial<'a>)> {
        let mut all = self.held.to_vec();
        all[self.variable] = x;
        let Coupling { value, mut partials, .. } = self.whole.evaluate(threads, &all)?;
        Ok((value, partials.swap_remove(self.variable)))
    }
}

impl Loss for Section<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let (_, Partial::Factored(at)) = self.at(threads, Stored::Factored(x))? else { unreachable!("X is factored") };
        Ok(at)
    }

    fn evaluate_dense(&self, threads: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let (value, Partial::Dense(own)) = self.at(threads, Stored::Dense(x))? else { unreachable!("X is dense") };
        gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&own));
        Ok(value)
    }

    fn evaluation_size(&self) -> usize {
        self.whole.blocks_of(self.variable).map(|block| block.action.adjoint_size()).sum()
    }

    fn forms_x(&self) -> bool {
        let is_callback = matches!(self.whole.f1, CoupledF1::Joined(_));
        is_callback || self.whole.blocks_of(self.variable).any(|block| block.action.forms_x())
    }
}
