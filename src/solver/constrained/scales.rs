//! The sizes that a problem's data suggest for X and for its multipliers, in whatever units it is posed.

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::terms::posed::Posed;
use crate::penalty::regulariser::Regulariser;
use crate::solver::constrained::measure::Gauge;
use crate::space::interface::{View, values};
use crate::space::summary::Summary;

/// A prox with this step only projects onto the domain.
const VANISHING_STEP: f64 = 1e-100;

/// The scales at the start.
#[derive(Clone, Copy)]
pub(super) struct Scales {
    /// The length of the nearest points z, as if each row of a map had the length 1. It is 0 if all is zero.
    pub size: f64,
    /// The slope of the objective at points of that size. It is 0 if there is no objective.
    pub slope: f64,
}

impl Scales {
    /// At a point that was evaluated under f1 alone, whose curvature is about `curvature`.
    pub fn new(
        gauge: &Gauge<'_>,
        regularisers: &[&Regulariser<'_>],
        views: &[View<'_>],
        start: &Summary,
        curvature: f64,
    ) -> Result<Self> {
        let mut of_images: f64 = 0.0;
        let mut of_nearest: f64 = 0.0;
        let mut of_offsets: f64 = 0.0;
        let mut points = Vec::new();
        for posed in &gauge.loss.terms {
            let image = posed.map.apply(&gauge.context.threads, &values(views))?;
            let nearest = posed.nearest(&image, curvature)?;
            of_images = of_images.hypot(posed.scaled_norm(&image));
            of_nearest =
                of_nearest.hypot(posed.scaled_norm(if posed.term.is_constraint() { &nearest } else { &image }));
            of_offsets = of_offsets.hypot(posed.offset.as_ref().map_or(0.0, |offset| posed.scaled_norm(offset)));
            points.push(nearest);
        }
        // A constant on the edge of its set leaves a nearest point of mere rounding.
        let least = f64::EPSILON.sqrt() * of_offsets;
        let size = [of_nearest, of_images, of_offsets].into_iter().find(|&size| size > least).unwrap_or(0.0);
        let mut steepest: f64 = 0.0;
        for ((g, geometry), unit) in regularisers.iter().zip(&gauge.geometries).zip(&gauge.loss.units) {
            steepest = steepest.max(unit * slope_of_g(g, geometry.spectrum_length(), unit * size)?);
        }
        let mut slope = start.gradient_norm + steepest;
        for (posed, nearest) in gauge.loss.terms.iter().zip(&points) {
            slope = slope.max(slope_of_term(posed, nearest, size)?);
        }
        Ok(Self { size, slope })
    }
}

/// The slope of a function between two points, or 0 if they or their values do not differ by a finite amount.
fn slope_between(rise: f64, run: f64) -> f64 {
    Some((rise / run).abs()).filter(|slope| slope.is_finite()).unwrap_or(0.0)
}

/// The slope of f2 + h among the spectra of this size.
fn slope_of_g(g: &Regulariser<'_>, length: usize, size: f64) -> Result<f64> {
    if g.is_built_in() || size == 0.0 {
        return Ok(g.terms.steepest() + g.terms.ridge * size);
    }
    let at = |size: f64| -> Result<(Vec<f64>, f64)> {
        let spectrum = g.uncapped_prox(&vec![size / (length as f64).sqrt(); length], VANISHING_STEP)?;
        let (value, _) = g.value_given(&spectrum, g.smooth(&spectrum)?.0)?;
        Ok((spectrum, value))
    };
    let ends = g.if_defined(at(size))?.zip(g.if_defined(at(2.0 * size))?);
    Ok(ends.map_or(0.0, |((from, low), (to, high))| slope_between(high - low, vector::distance(&from, &to))))
}

/// The slope of a term over this distance from a point z.
fn slope_of_term(posed: &Posed<'_>, nearest: &[f64], distance: f64) -> Result<f64> {
    if posed.term.is_constraint() {
        return Ok(0.0);
    }
    let root_mean_weight = (vector::sum(&posed.weights) / nearest.len() as f64).sqrt();
    if let Some(function) = posed.term.spectral_function() {
        let (g, length) = (function.regulariser_under(usize::MAX)?, function.geometry.spectrum_length());
        return Ok(slope_of_g(&g, length, distance / root_mean_weight)? / root_mean_weight);
    }
    let step = |weight: &f64| distance / (weight * nearest.len() as f64).sqrt();
    let beyond: Vec<f64> =
        nearest.iter().zip(&posed.weights).map(|(z, weight)| z + step(weight).copysign(*z)).collect();
    Ok(slope_between(posed.value(&beyond)? - posed.value(nearest)?, distance))
}
