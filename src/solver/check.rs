//! A check of the user's callbacks, which names the faulty one.

use super::Problem;
use super::problem::Loss;
use crate::linalg::memory::require_memory;
use crate::linalg::vector::{add_scaled, combine, distance, dot, norm};
use crate::linalg::{Random, Threads};
use crate::penalty::{Nonsmooth, SmoothFn};
use crate::space::Frame;
use crate::{Error, Options, Result, Structure};

/// The sizes of the random points, relative to the start. A fault may show at one scale alone.
const SCALES: [f64; 4] = [1.0, 0.1, 10.0, 1.0];

fn fault(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Callback(message())) }
}

fn agree(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 1e-8 * (a.abs() + b.abs()) + 1e-13
}

impl Problem<'_> {
    /// Tests the callbacks at a few random points near the start: gradients against finite differences, f2ⱽ and hⱽ
    /// for symmetry, and the prox for optimality. A fault is an [`Error::Callback`] that names the callback.
    pub fn check(&self, options: &Options) -> Result<()> {
        let (loss, g, random) = (self.loss()?, self.regulariser()?, &mut Random::new(options.seed));
        require_memory(100.0 * self.geometry.length() as f64, || "checking the callbacks".into())?;
        let start = self.dense_start();
        let size = Some(norm(&start) / (start.len() as f64).sqrt()).filter(|size| size.is_normal()).unwrap_or(1.0);
        for scale in SCALES {
            let [mut x, mut direction] = [(); 2].map(|()| combine([(scale * size, &random.normals(start.len()))]));
            add_scaled(&mut x, 1.0, &start);
            [&mut x, &mut direction].into_iter().for_each(|matrix| self.geometry.symmetrise(matrix));
            let spectrum = Frame::new(&Threads::new(1), &self.geometry, &x, false)?.spectrum;
            if let Loss::Callback(f1) = loss {
                tolerating_overflow(check_gradient("f1", f1, &x, &direction))?;
            }
            let along = combine([(scale * size, &random.normals(spectrum.len()))]);
            let mirrored = self.mirrored(&spectrum);
            if let Some(f2) = g.f2 {
                let (plain, other) = (f2(&spectrum, None)?, f2(&mirrored, None)?);
                fault(agree(plain, other), || asymmetry("f2", plain, other))?;
                check_gradient("f2", f2, &spectrum, &along)
                    .and_then(|()| check_gradient("f2", f2, &mirrored, &along))?;
            }
            if let Some(h) = g.h {
                let u = check_prox(h, &spectrum, scale, random)?;
                let (plain, other) = ((h.value)(&u)?, (h.value)(&self.mirrored(&u))?);
                fault(agree(plain, other), || asymmetry("h", plain, other))?;
                check_prox(h, &mirrored, scale, random)?;
            }
        }
        Ok(())
    }

    /// The spectrum in another order and, for singular values, with other signs.
    fn mirrored(&self, spectrum: &[f64]) -> Vec<f64> {
        let (mut mirrored, mut blocks) = (spectrum.to_vec(), self.geometry.block_spectra());
        if blocks.is_empty() && self.geometry.structure() != Structure::General {
            blocks.push(0..spectrum.len());
        }
        blocks.into_iter().for_each(|block| mirrored[block].reverse());
        if self.geometry.structure() == Structure::SingularValues {
            mirrored.iter_mut().step_by(2).for_each(|value| *value = -*value);
        }
        mirrored
    }
}

fn asymmetry(name: &str, plain: f64, other: f64) -> String {
    format!(
        "the callback {name} gave {plain} on a spectrum but {other} with its order or signs changed; it must be symmetric"
    )
}

/// f1 may be infinite far from the start, where a solve would only shorten its step.
fn tolerating_overflow(outcome: Result<()>) -> Result<()> {
    if matches!(outcome, Err(Error::Overflow(_))) { Ok(()) } else { outcome }
}

fn check_gradient(name: &str, f: &SmoothFn<'_>, x: &[f64], direction: &[f64]) -> Result<()> {
    let mut gradient = vec![0.0; x.len()];
    let value = f(x, Some(&mut gradient))?;
    let (claimed, mut measured) = (dot(&gradient, direction), f64::NAN);
    // No one step suits every function, so any of them may confirm the gradient.
    for step in [1e-3, 1e-7, 1e-5] {
        let at = |step: f64| f(&combine([(1.0, x), (step, direction)]), None);
        measured = (at(step)? - at(-step)?) / (2.0 * step);
        let rounding = 8.0 * f64::EPSILON * (value.abs() + norm(&gradient) * norm(x)) / step;
        if (measured - claimed).abs() <= 1e-5 * (measured.abs() + claimed.abs()) + rounding {
            return Ok(());
        }
    }
    Err(Error::Callback(format!(
        "the callback {name} gave a gradient with slope {claimed:e} in a random direction, but its values have {measured:e}"
    )))
}

/// The prox u at z, if (z − u)/t is a subgradient there as far as other points of the domain can tell.
fn check_prox(h: &Nonsmooth<'_>, z: &[f64], t: f64, random: &mut Random) -> Result<Vec<f64>> {
    let prox = |z: &[f64], t: f64| {
        let mut u = vec![0.0; z.len()];
        (h.prox)(z, t, &mut u)?;
        let value = (h.value)(&u)?;
        fault(value.is_finite(), || "the callback prox gave a point where h is infinite".into()).map(|()| (u, value))
    };
    let (u, value) = prox(z, t)?;
    let cost = |u: &[f64], value: f64| t * value + 0.5 * distance(u, z).powi(2);
    let mut rivals = vec![prox(z, 0.5 * t)?.0, prox(z, 2.0 * t)?.0, prox(&u, t)?.0, prox(&u, 0.01 * t)?.0];
    for reach in [1e-2, 0.3, 3.0] {
        let spread = reach * norm(z) / (z.len() as f64).sqrt();
        rivals.push(prox(&combine([(1.0, z), (spread, &random.normals(z.len()))]), t)?.0);
    }
    // Blends of two points of the domain lie in it too, even if h's value leaves its indicator out.
    for (rival, share) in rivals.iter().flat_map(|rival| [1.0, 0.1, 1e-3].map(|share| (rival, share))) {
        let blend = combine([(1.0 - share, &u), (share, rival)]);
        let (own, other) = (cost(&u, value), cost(&blend, (h.value)(&blend)?));
        fault(other >= own - 1e-10 * (t * value.abs() + dot(z, z)), || {
            format!("the callback prox is not the prox of h: at step {t} its point costs {own}, and another {other}")
        })?;
    }
    Ok(u)
}
