//! The subproblem of a proximal point step, as R-ACG takes it.

use std::ops::ControlFlow;
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::{Result, require};
use crate::linalg::vector::{combine, distance, norm};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::runtime::buffer::Buffer;
use crate::solver::paper::r_acg::{Composite, Evaluated, Moduli, RAcg};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::summary::{Iterate, Summary};

/// With a smaller factor, one line search could take millions of trials, between which no limit is checked.
const LEAST_GROWTH: f64 = 1.01;

/// The option `curvature_growth`, checked.
pub(super) fn curvature_growth(options: &Options) -> Result<Option<f64>> {
    if let Some(growth) = options.curvature_growth {
        require!(growth >= LEAST_GROWTH, "curvature_growth is {growth}; give {LEAST_GROWTH} or more");
    }
    Ok(options.curvature_growth)
}

/// ψₛ = λf + ½‖· − centre‖² and ψₙ = λh.
pub(in crate::solver) struct Proximal<'a, 's> {
    pub space: &'a mut Dense<'s>,
    pub centre: &'a [f64],
    pub lambda: f64,
    /// The relative error that the prox of h is allowed.
    pub prox_error: f64,
    /// The factor by which the line search raises M, if that is fixed.
    pub curvature_growth: Option<f64>,
    /// The result of the last prox.
    pub last: Option<Rc<DensePoint>>,
}

impl Proximal<'_, '_> {
    fn add_proximal_term(&self, f: Linearised) -> Linearised {
        let value = self.lambda * f.value + 0.5 * distance(&f.x, self.centre).powi(2);
        Linearised { gradient: combine([(self.lambda, &f.gradient), (1.0, &f.x), (-1.0, self.centre)]), x: f.x, value }
    }
}

impl Composite for Proximal<'_, '_> {
    fn smooth(&mut self, u: Buffer) -> Result<Linearised> {
        self.space.smooth(u).map(|f| self.add_proximal_term(f))
    }

    fn prox(&mut self, z: &[f64], t: f64) -> Result<Evaluated> {
        let point = self.space.prox(z, t * self.lambda)?;
        let (f, Summary { objective, noise, .. }) = (self.space.smooth_part(&point)?, point.summary());
        let (h, noise) = (objective - f.value, self.lambda * (noise + 8.0 * f64::EPSILON * f.value.abs()));
        let noise = noise + self.prox_error * self.lambda * norm(&f.gradient) * norm(&f.x);
        let at = self.add_proximal_term(f);
        self.last = Some(point);
        let noise = noise + 8.0 * f64::EPSILON * (at.value.abs() + norm(&at.gradient) * norm(&at.x));
        Ok(Evaluated { psi: at.value + self.lambda * h, noise, at })
    }

    fn curvature_growth(&self) -> Option<f64> {
        self.curvature_growth
    }
}

impl<'a, 's> Proximal<'a, 's> {
    pub fn new(space: &'a mut Dense<'s>, centre: &'a [f64], lambda: f64) -> Self {
        Self { space, centre, lambda, prox_error: 0.0, curvature_growth: None, last: None }
    }

    /// The last point that the prox gave. It has the certificate of f + h.
    pub fn point(&self) -> Rc<DensePoint> {
        self.last.clone().expect("R-ACG begins with a prox")
    }

    /// A member of ∂ψ at that point.
    pub fn subgradient(&self) -> Buffer {
        let point = self.point();
        let v = point.certificate.as_ref().expect("a prox gives a certificate");
        combine([(self.lambda, v), (1.0, &point.at.x), (-1.0, self.centre)])
    }

    /// Runs R-ACG from the centre until `ends` says so. Gives its last state, or the reason why the whole solve ends.
    pub fn solve(
        &mut self,
        run: &Run<'_>,
        moduli: Moduli,
        mut ends: impl FnMut(&Self, &RAcg) -> bool,
    ) -> Result<ControlFlow<Outcome, RAcg>> {
        let centre = self.centre;
        let mut acg = RAcg::begin(self, moduli, centre)?;
        let mut spent = 0;
        loop {
            let has_ended = ends(self, &acg);
            if let Some(outcome) = run.count_inner(acg.iterations - spent, has_ended) {
                return Ok(Break(outcome));
            }
            if has_ended {
                return Ok(Continue(acg));
            }
            spent = acg.iterations;
            acg.iterate(self)?;
        }
    }
}
