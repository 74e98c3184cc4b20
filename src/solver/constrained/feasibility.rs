//! Whether an iterate is feasible: each term as a whole, and each element for its own size.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::Function;
use crate::options::Options;
use crate::options::values::TolType;
use crate::runtime::random::Random;
use crate::solver::begin::DEFAULT_TOLERANCE;
use crate::solver::constrained::measure::{Gauge, Measure, TermMeasure};
use crate::solver::standing::Shortfall;
use crate::solver::stopping::REACHABLE;
use crate::space::interface::View;

/// An element's size is the largest that it has at so many random matrices.
const PROBES: usize = 4;

/// What the images are held to.
#[derive(Clone, Copy)]
pub(super) enum FeasibilityTest {
    /// This bound on the primal residual.
    Absolute(f64),
    /// This share of their sizes.
    Relative(f64),
}

impl FeasibilityTest {
    pub fn new(options: &Options) -> Self {
        let tol = options.tol.unwrap_or(DEFAULT_TOLERANCE);
        let absolute = options.feas_tol.or((options.tol_type == TolType::Absolute).then_some(tol));
        absolute.map_or(Self::Relative(tol), Self::Absolute)
    }

    /// The share of their sizes, or the default one in place of an absolute bound.
    pub fn relative(self) -> f64 {
        if let Self::Relative(tol) = self { tol } else { DEFAULT_TOLERANCE }
    }

    /// The test that an iterate fails. Where X and the images all vanish, their `earlier_size` stands in.
    pub fn shortfall(
        self,
        gauge: &Gauge<'_>,
        views: &[View<'_>],
        measure: &Measure,
        earlier_size: f64,
    ) -> Result<Option<Shortfall>> {
        let terms = || gauge.loss.terms.iter().zip(&measure.terms);
        let distance = |term: &TermMeasure| vector::distance(&term.split.image, &term.split.nearest);
        let of_term = |(posed, term): (&Posed<'_>, &TermMeasure)| Shortfall::Term {
            term: posed.position,
            is_constraint: posed.term.is_constraint(),
            distance: distance(term),
        };
        let tol = match self {
            Self::Absolute(most) if measure.primal_residual <= most => return Ok(None),
            Self::Absolute(_) => {
                return Ok(terms().max_by(|a, b| distance(a.1).total_cmp(&distance(b.1))).map(of_term));
            }
            Self::Relative(tol) => tol,
        };
        let least_size = tol * earlier_size;
        if let Some(unmet) = terms().find(|(_, term)| term.distance > tol * term.size.max(least_size)) {
            return Ok(Some(of_term(unmet)));
        }
        let elements = Elements { gauge, views, tol, rho: measure.rho, earlier_size };
        terms().find_map(|(posed, term)| elements.shortfall(posed, term).transpose()).transpose()
    }
}

/// The test of each element. A norm would let a large element hide any error in a small one.
struct Elements<'e> {
    gauge: &'e Gauge<'e>,
    views: &'e [View<'e>],
    tol: f64,
    rho: f64,
    earlier_size: f64,
}

impl Elements<'_> {
    /// The first element of a constraint that is not within √tol of its own size.
    ///
    /// That is its bound. For a bound of zero, or the user's own set, it is what the rows and columns of X that it sees would
    /// give it. Where those vanish too, the element must be negligible in the whole term: tol^1.5 of it once its multiplier
    /// has settled, and otherwise tol².
    fn shortfall(&self, posed: &Posed<'_>, term: &TermMeasure) -> Result<Option<Shortfall>> {
        if posed.term.is_finite() {
            return Ok(None);
        }
        let Self { gauge, tol, rho, .. } = *self;
        let split = &term.split;
        let doubles = posed.term.image.field().doubles();
        let modulus = |values: &[f64], k: usize| vector::norm(&values[doubles * k..][..doubles]);
        let distance = |k: usize| {
            let parts = doubles * k..doubles * (k + 1);
            vector::distance(&split.image[parts.clone()], &split.nearest[parts])
        };
        let negligible = (tol * tol).max(REACHABLE.min(tol));
        let found =
            |k: usize| Shortfall::Element { term: posed.position, element: posed.term.kept[k], distance: distance(k) };

        let mut unsized_elements = Vec::new();
        for k in 0..posed.term.kept.len() {
            let (distance, bound) = (distance(k), modulus(&split.nearest, k));
            if distance <= tol.sqrt() * bound {
                continue;
            }
            let weight = posed.weights[doubles * k];
            let whole = term.size / weight.sqrt();
            // An X that has grown huge excuses no error in a bound.
            let of_data = gauge.loss.data_size.get().map_or(whole, |size| whole.min(size / weight.sqrt()));
            if matches!(posed.term.function, Function::Bounds(_)) && bound > REACHABLE * of_data {
                if distance > negligible * of_data {
                    return Ok(Some(found(k)));
                }
                continue;
            }
            let once_settled = (tol.sqrt() * modulus(&split.multiplier, k) / (rho * weight)).min(tol.powf(1.5) * whole);
            if distance > once_settled.max(negligible * whole.max(self.earlier_size / weight.sqrt())) {
                unsized_elements.push(k);
            }
        }
        if unsized_elements.is_empty() {
            return Ok(None);
        }
        let lines: Vec<LineSizes> =
            gauge.geometries.iter().zip(self.views).map(|(geometry, view)| LineSizes::new(geometry, *view)).collect();
        let random = &mut Random::new(gauge.context.seed);
        for _ in 0..PROBES {
            let probes: Vec<Spectral> =
                lines.iter().zip(&gauge.geometries).map(|(lines, geometry)| lines.probe(geometry, random)).collect();
            let image =
                posed.map.apply(&gauge.context.threads, &probes.iter().map(Stored::Factored).collect::<Vec<_>>())?;
            unsized_elements.retain(|&k| distance(k) > tol.sqrt() * modulus(&image, k));
            if unsized_elements.is_empty() {
                break;
            }
        }
        Ok(unsized_elements.first().map(|&k| found(k)))
    }
}

/// The norms of the rows and of the columns of X. An entry's usual size is their product over ‖X‖.
struct LineSizes {
    rows: Vec<f64>,
    cols: Vec<f64>,
}

impl LineSizes {
    fn new(geometry: &Geometry, view: View<'_>) -> Self {
        let doubles = geometry.field().doubles();
        let (mut rows, mut cols) = (vec![0.0; geometry.shape().0], vec![0.0; geometry.shape().1]);
        match view {
            View::Dense { x, .. } => {
                for (square, column) in cols.iter_mut().zip(x.chunks_exact(geometry.stored_rows())) {
                    *square = vector::dot(column, column);
                    column.iter().enumerate().for_each(|(i, part)| rows[i / doubles] += part * part);
                }
            }
            View::Factored(x, _) => {
                for (squares, factor) in [(&mut rows, &x.u), (&mut cols, &x.v)] {
                    for i in 0..factor.rows() {
                        squares[i / doubles] +=
                            factor.row(i).iter().zip(&x.s).map(|(u, s)| (u * s).powi(2)).sum::<f64>();
                    }
                }
            }
        }
        rows.iter_mut().chain(&mut cols).for_each(|square| *square = square.sqrt());
        Self { rows, cols }
    }

    /// A matrix of rank one whose entries have their usual sizes, and random signs or phases.
    fn probe(&self, geometry: &Geometry, random: &mut Random) -> Spectral {
        let doubles = geometry.field().doubles();
        let mut factor = |sizes: &[f64]| {
            let mut column = random.normals(doubles * sizes.len());
            for (parts, size) in column.chunks_exact_mut(doubles).zip(sizes) {
                vector::scale(parts, size / vector::norm(parts));
            }
            Panel::from_columns(column.len(), &[column])
        };
        let u = factor(&self.rows);
        let v = if geometry.has_eigenvalues() { u.clone() } else { factor(&self.cols) };
        Spectral { u, s: vec![vector::norm(&self.rows).max(f64::MIN_POSITIVE).recip()], v }
    }
}
