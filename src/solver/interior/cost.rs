//! The work that each method takes, by counts and never by the clock. One unit is about a nanosecond.

use crate::linalg::geometry::{Geometry, Structure};
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::Function;
use crate::loss::variable::Variable;
use crate::solver::interior::program::{Cone, Program};
use crate::solver::interior::semidefinite::Columns;
use crate::solver::interior::spectral::needs_cone;
use crate::solver::problem::Problem;
use crate::space::interface::View;

/// The Newton steps that a solve usually takes.
const STEPS: f64 = 30.0;
/// A multiply-add in a dense factorisation or product; a pass over one double; and a call of any size.
const DENSE: f64 = 0.03;
const PASS: f64 = 1.0;
const CALL: f64 = 1000.0;
/// In a Newton step a semidefinite cone takes so many products of its size, its rows so many passes, and any cone so many calls.
const PRODUCTS: f64 = 36.0;
const PASSES: f64 = 250.0;
const CALLS: f64 = 20.0;
/// A decomposition takes as long as so many products.
const DECOMPOSITION: f64 = 30.0;
/// The passes of an evaluation over each variable and image, or over each factor; and its calls.
const FIRST_ORDER_PASSES: f64 = 30.0;
const FIRST_ORDER_CALLS: f64 = 4.0;
/// Its passes over the coefficients of each map.
const MAP_PASSES: f64 = 4.0;

fn of_cone(side: f64, rows: f64) -> f64 {
    DENSE * PRODUCTS * side.powi(3) + PASS * PASSES * rows + CALL * CALLS * f64::from(side > 0.0)
}

/// The work of the interior-point method on a program, and the bytes that it holds.
pub fn of_program(program: &Program) -> (f64, f64) {
    let n = program.q.len() as f64;
    let equations = program.rows_in(Cone::Zero).count() as f64;
    let free = (n - equations).max(0.0);
    let mut work =
        DENSE * (free.powi(3) / 3.0 + if equations > 0.0 { n * free * (n + free) } else { 0.0 }) + PASS * 10.0 * n * n;
    let mut doubles = n * n * if equations > 0.0 { 6.0 } else { 2.0 } + 3.0 * n * equations;
    for (cone, rows) in &program.cones {
        let count = program.g.count(rows) as f64;
        work += PASS * PASSES * 0.1 * count;
        work += match *cone {
            Cone::Semidefinite(side, _) => {
                of_cone(side as f64, rows.len() as f64) + PASS * Columns::new(&program.g, rows.clone(), side).work
            }
            Cone::SecondOrder => CALL + DENSE * rows.len() as f64 * count.min(n).powi(2),
            Cone::Zero => DENSE * 20.0 * n * n * rows.len() as f64 / STEPS,
            _ => {
                of_cone(0.0, rows.len() as f64)
                    + PASS * rows.clone().map(|row| 0.5 * (program.g.row(row).len() as f64).powi(2)).sum::<f64>()
            }
        };
        doubles += 60.0 * rows.len() as f64 + 10.0 * count;
        doubles += if *cone == Cone::SecondOrder { 3.0 * rows.len() as f64 * count.min(n) } else { 0.0 };
    }
    (STEPS * work, 8.0 * doubles)
}

/// No more than that work, from the problem's sizes alone; and about the bytes that it takes to model it.
pub fn at_least(problem: &Problem<'_>, terms: &[Posed<'_>]) -> (f64, f64) {
    let side = |function: &Variable<'_>| {
        let Variable { geometry, .. } = function;
        let (rows, cols) = geometry.shape();
        let side = if geometry.has_singular_values() { rows + cols } else { rows };
        let has_cone = needs_cone(function) && geometry.structure() != Structure::General;
        if has_cone { (geometry.field().doubles() * side) as f64 } else { 0.0 }
    };
    let spectra = problem.variables.iter().chain(terms.iter().filter_map(|posed| posed.term.spectral_function()));
    let (of_cones, squares) = spectra
        .map(side)
        .fold((0.0, 0.0), |(work, squares), side| (work + of_cone(side, 0.5 * side * side), squares + side * side));
    let unknowns: f64 = problem.geometries().iter().map(|geometry| geometry.length() as f64).sum();
    let of_terms: f64 = terms.iter().map(|posed| posed.map.length as f64).sum();
    let rows = of_terms + problem.f1.as_ref().map_or(0.0, |f1| f1.count_of_values() as f64);
    let equations = |posed: &Posed<'_>| match &posed.term.function {
        Function::Bounds(intervals) => intervals.iter().filter(|(low, high)| low == high).count() as f64,
        _ => 0.0,
    };
    // The side of the Schur complement is the unknowns that are left, or the rows. Half of a symmetric matrix's are distinct.
    let side = (0.5 * unknowns - terms.iter().map(equations).sum::<f64>()).clamp(0.0, 0.5 * rows);
    (STEPS * (of_cones + DENSE * side.powi(3) / 3.0), 400.0 * (unknowns + squares + rows))
}

fn decomposition(geometry: &Geometry) -> f64 {
    let values = if geometry.structure() == Structure::General { 0.0 } else { geometry.spectrum_length() as f64 };
    (DENSE * DECOMPOSITION * values + PASS * FIRST_ORDER_PASSES * values.min(4.0)) * geometry.length() as f64
}

fn of_map(posed: &Posed<'_>) -> f64 {
    posed.map.blocks.iter().map(|block| CALL + PASS * MAP_PASSES * block.action.work() as f64).sum()
}

/// The work of one round of ADMM, and that of each product with the maps and their adjoints.
pub fn of_splitting(geometries: &[&Geometry], terms: &[Posed<'_>]) -> (f64, f64) {
    let of_terms = terms.iter().filter_map(|posed| Some(&posed.term.spectral_function()?.geometry));
    let of_spectra: f64 =
        geometries.iter().copied().chain(of_terms).map(|geometry| CALL + decomposition(geometry)).sum();
    let lengths = geometries.iter().map(|geometry| geometry.length()).chain(terms.iter().map(|posed| posed.map.length));
    (of_spectra + PASS * FIRST_ORDER_PASSES * lengths.sum::<usize>() as f64, terms.iter().map(of_map).sum())
}

/// The work of one first-order iteration with so many evaluations, which ended at these values of the variables.
pub fn of_iteration(geometries: &[&Geometry], views: &[View<'_>], terms: &[Posed<'_>], evaluations: f64) -> f64 {
    let of_variable = |(geometry, view): (&&Geometry, &View<'_>)| match view {
        View::Dense { x, .. } => decomposition(geometry) + evaluations * PASS * FIRST_ORDER_PASSES * x.len() as f64,
        View::Factored(x, _) => {
            let (lines, width) = ((x.u.rows() + x.v.rows()) as f64, x.u.stride().max(8) as f64);
            lines * width * (DENSE * DECOMPOSITION * 4.0 * width + evaluations * PASS * FIRST_ORDER_PASSES / 3.0)
        }
    };
    let of_term = |posed: &Posed<'_>| {
        let of_spectrum =
            posed.term.spectral_function().map_or(0.0, |function| 2.0 * decomposition(&function.geometry));
        of_map(posed) + of_spectrum + PASS * FIRST_ORDER_PASSES * posed.map.length as f64
    };
    let calls = CALL * FIRST_ORDER_CALLS * (geometries.len() + terms.len()) as f64;
    geometries.iter().zip(views).map(of_variable).sum::<f64>()
        + evaluations * (terms.iter().map(of_term).sum::<f64>() + calls)
}
