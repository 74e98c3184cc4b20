//! How large the built-in bounds let X be.

use crate::linalg::geometry::Geometry;
use crate::loss::maps::map::LinearMap;
use crate::loss::terms::term::{Function, Term};

/// The real interval of each kept element of a term that is bounds.
fn intervals<'t>(term: &'t Term<'_>) -> Option<impl Iterator<Item = (f64, f64)> + 't> {
    let Function::Bounds(intervals) = &term.function else { return None };
    Some(intervals.iter().copied().step_by(term.image.field().doubles()))
}

/// The terms that are on nothing but one map of a variable, each with that map.
fn on_variable<'t, 'a>(
    terms: &'t [Term<'a>],
    variable: usize,
) -> impl Iterator<Item = (&'t Term<'a>, &'t LinearMap<'a>)> {
    terms.iter().filter_map(move |term| Some((term, term.map.plain().filter(|plain| plain.0 == variable)?.1)))
}

/// A bound on ‖X‖ from bounds on both sides of every entry, or infinity.
pub fn entry_radius((variable, geometry): (usize, &Geometry), terms: &[Term<'_>]) -> f64 {
    let (rows, cols) = geometry.shape();
    let picks_entries =
        |(term, map): &(&Term<'_>, &LinearMap<'_>)| !term.kept.is_empty() && map.picked_entry(geometry, 0).is_some();
    let terms = || on_variable(terms, variable).filter(picks_entries);
    if terms().map(|(term, _)| term.kept.len()).sum::<usize>() < rows * cols {
        return f64::INFINITY;
    }
    let doubles = geometry.field().doubles();
    let mut boxes = vec![(f64::NEG_INFINITY, f64::INFINITY); geometry.length()];
    for (term, map) in terms() {
        let Function::Bounds(intervals) = &term.function else { continue };
        for (&element, parts) in term.kept.iter().zip(intervals.chunks_exact(doubles)) {
            let (row, col) = map.picked_entry(geometry, element).expect("the map picks entries");
            for (known, (low, high)) in boxes[doubles * (row + rows * col)..].iter_mut().zip(parts) {
                *known = (known.0.max(*low), known.1.min(*high));
            }
        }
    }
    boxes.iter().map(|(low, high)| low.abs().max(high.abs()).powi(2)).sum::<f64>().sqrt()
}

/// A bound on the trace of a semidefinite X, or infinity.
///
/// It comes from the bounded elements that are Σ aᵢXᵢᵢ with every aᵢ of one sign. Each bounds the sum of its own Xᵢᵢ, and
/// the tightest are taken until they cover the diagonal.
pub fn trace_bound((variable, geometry): (usize, &Geometry), terms: &[Term<'_>]) -> f64 {
    let mut sums: Vec<(f64, Vec<usize>)> = Vec::new();
    for (term, map) in on_variable(terms, variable) {
        let Some(intervals) = intervals(term) else { continue };
        for (row, (low, high)) in map.diagonal_rows(geometry, &term.kept).into_iter().zip(intervals) {
            let Some(&(_, first)) = row.first() else { continue };
            let sign = first.signum();
            let least = row.iter().fold(f64::INFINITY, |least, (_, coefficient)| least.min(sign * coefficient));
            let bound = if sign > 0.0 { high } else { -low } / least;
            if least > 0.0 && bound.is_finite() {
                sums.push((bound.max(0.0), row.into_iter().map(|(place, _)| place).collect()));
            }
        }
    }
    sums.sort_by(|a, b| (a.0 / a.1.len() as f64).total_cmp(&(b.0 / b.1.len() as f64)));
    let mut is_covered = vec![false; geometry.shape().0];
    let mut trace = 0.0;
    for (bound, places) in sums {
        if places.iter().any(|&place| !is_covered[place]) {
            places.iter().for_each(|&place| is_covered[place] = true);
            trace += bound;
        }
    }
    if is_covered.contains(&false) { f64::INFINITY } else { trace }
}
