//! A test of a gradient against finite differences, for a function that may be finite only on a domain.

use crate::error::{Error, Result};
use crate::linalg::vector::{combine, dot, norm};
use crate::penalty::regulariser::{Regulariser, SmoothFn};
use crate::runtime::buffer::Buffer;
use crate::runtime::random::Random;

/// The spreads of the random points around a centre, relative to its size. A fault may show at one scale alone.
const SPREADS: [f64; 3] = [1.0, 0.1, 10.0];
/// While a point lies outside the domain, its spread is cut by this factor, at most so often.
const NARROWING: f64 = 0.125;
const MOST_NARROWINGS: i32 = 16;
/// The differences' steps, as shares of the distance between two random points. No one step suits every function.
const STEPS: [f64; 7] = [1e-3, 1e-5, 1e-7, 1e-1, 1e-2, 1e-4, 1e-6];
/// A difference confirms a slope to this relative accuracy, beside its rounding error.
const AGREEMENT: f64 = 1e-5;
/// It says nothing if that rounding error is above this share of the slope.
const MOST_ROUNDING: f64 = 1e-3;
/// Two differences refute a slope if they are this much closer to each other than to it.
const CLOSER: f64 = 0.1;

/// A function under test.
pub(crate) struct Smooth<'a> {
    /// The callback's name.
    pub name: &'a str,
    /// The function.
    pub f: &'a SmoothFn<'a>,
    /// f2ⱽ + hⱽ, which knows what a value outside the domain looks like.
    pub g: &'a Regulariser<'a>,
    /// Moves a point to where a solve could evaluate the function, which is a convex set.
    pub admit: &'a dyn Fn(Buffer) -> Result<Buffer>,
}

impl Smooth<'_> {
    /// Tests the gradient around each centre, whose entries have about this size. Gives the points where it held, and
    /// fails if there are none.
    pub fn check(&self, centres: &[Buffer], size: f64, random: &mut Random) -> Result<Vec<Buffer>> {
        let mut confirmed = Vec::new();
        for (centre, spread) in centres.iter().flat_map(|centre| SPREADS.map(|spread| (centre, spread))) {
            confirmed.extend(self.check_near(centre, spread * size, random)?);
        }
        if confirmed.is_empty() {
            let centre = (self.admit)(centres[centres.len() - 1].clone())?;
            if let Err(error @ Error::Undefined(_)) = (self.f)(&centre, Some(&mut Buffer::zeros(centre.len()))) {
                return Err(error);
            }
            return Err(Error::Numerical(format!(
                "the callback {} could not be tested: at every point tried it was infinite, or rounding hid its slope; \
                 start the problem well inside its domain",
                self.name
            )));
        }
        Ok(confirmed)
    }

    /// A point near the centre where the gradient holds. `None` if it could not be tested there.
    fn check_near(&self, centre: &[f64], spread: f64, random: &mut Random) -> Result<Option<Buffer>> {
        let offsets = [(); 2].map(|()| random.normals(centre.len()));
        for narrowings in 0..=MOST_NARROWINGS {
            let spread = spread * NARROWING.powi(narrowings);
            let [a, b] = offsets.each_ref().map(|offset| (self.admit)(combine([(1.0, centre), (spread, offset)])));
            let (a, b) = (a?, b?);
            let x = combine([(0.5, &a), (0.5, &b)]);
            let mut gradient = Buffer::zeros(x.len());
            if let Some(value) = self.g.if_defined((self.f)(&x, Some(&mut gradient)))? {
                let confirmed = self.confirms(&x, value, &gradient, &combine([(1.0, &a), (-1.0, &b)]))?;
                return Ok(confirmed.then_some(x));
            }
        }
        Ok(None)
    }

    /// Whether finite differences confirm the slope in this direction. Fails if they refute it.
    fn confirms(&self, x: &[f64], value: f64, gradient: &[f64], direction: &[f64]) -> Result<bool> {
        let claimed = dot(gradient, direction);
        let at = |step: f64| self.g.if_defined((self.f)(&combine([(1.0, x), (step, direction)]), None));
        let mut refuting: Vec<f64> = Vec::new();
        for step in STEPS.into_iter().filter(|_| norm(direction) > 0.0) {
            let (Some(ahead), Some(behind)) = (at(step)?, at(-step)?) else { continue };
            let measured = (ahead - behind) / (2.0 * step);
            let size = measured.abs() + claimed.abs();
            let rounding = 8.0 * f64::EPSILON * (value.abs() + norm(gradient) * norm(x)) / step;
            let is_constant = ahead == behind && norm(gradient) == 0.0;
            if (measured - claimed).abs() > AGREEMENT * size + rounding {
                refuting.push(measured);
            } else if rounding <= MOST_ROUNDING * size || is_constant {
                return Ok(true);
            }
        }
        refuting.sort_by(f64::total_cmp);
        match refuting.windows(2).find(|pair| pair[1] - pair[0] <= CLOSER * (pair[0] - claimed).abs()) {
            None => Ok(false),
            Some(pair) => Err(Error::Callback(format!(
                "the callback {} gave a gradient with slope {claimed:e} in a random direction, but its values have {:e}",
                self.name, pair[0]
            ))),
        }
    }
}
