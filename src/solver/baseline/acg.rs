//! ACG: the accelerated composite gradient method for a convex f.
//!
//! R. D. C. Monteiro, C. Ortiz and B. F. Svaiter, An adaptive accelerated first-order method for convex optimization, 2016,
//! in the form of R-ACG.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::method::{Iteration, Method};
use crate::solver::paper::r_acg::{Composite, Evaluated, Moduli, RAcg};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::summary::{Iterate, Summary};

/// ψ = f + h.
struct Whole<'a, 's> {
    space: &'a mut Dense<'s>,
    last: Option<Rc<DensePoint>>,
}

impl Composite for Whole<'_, '_> {
    fn smooth(&mut self, u: Buffer) -> Result<Linearised> {
        self.space.smooth(u)
    }

    fn prox(&mut self, z: &[f64], t: f64) -> Result<Evaluated> {
        let point = self.space.prox(z, t)?;
        let Summary { objective, noise, .. } = *point.summary();
        let at = self.space.smooth_part(&point)?;
        self.last = Some(point);
        Ok(Evaluated { at, psi: objective, noise })
    }
}

pub(super) struct Acg {
    first: Moduli,
    start: Buffer,
    state: Option<RAcg>,
}

impl Acg {
    pub fn new(options: &Options, bounds: Bounds, start: Linearised) -> Result<Self> {
        let line_search = options.line_search.unwrap_or(true);
        let upper = if line_search { bounds.lipschitz } else { bounds.upper("acg without a line search")? };
        let m = options.lambda.map_or(upper, f64::recip);
        Ok(Self { first: Moduli { mu: bounds.convexity(), m, line_search }, start: start.x, state: None })
    }
}

impl<'a> Method<Dense<'a>> for Acg {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let mut psi = Whole { space, last: None };
        match &mut self.state {
            Some(acg) => acg.iterate(&mut psi)?,
            None => self.state = Some(RAcg::begin(&mut psi, self.first, &self.start)?),
        }
        let point = psi.last.expect("an iteration takes a prox");
        Ok(run.count_inner(1, true).map_or(Continue(point), Break))
    }

    fn stepsize(&self) -> f64 {
        self.state.as_ref().map_or(self.first, |acg| acg.moduli).m.recip()
    }
}
