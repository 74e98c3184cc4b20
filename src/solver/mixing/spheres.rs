//! Recognises equations that put the rows of V on spheres, for X = VVᵀ.
//!
//! Σ aᵢXᵢᵢ = b over some i, with every aᵢ/b above 0, is a sphere for those rows together. Each row must be on exactly one.
//! Any other equation must be ⟨aaᵀ, X⟩ = 0, which is the balance Vᵀa = 0.

use crate::error::Result;
use crate::linalg::geometry::Structure;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::loss::start::Start;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::Function;
use crate::options::values::{Path, Solver};
use crate::penalty::convex::joined::NO_BOX;
use crate::runtime::memory::require_memory;
use crate::runtime::random::Random;
use crate::solver::f1::F1;
use crate::solver::problem::Problem;
use crate::solver::run::Run;

/// A matrix is aaᵀ if it acts as that does to within this share.
const SAME: f64 = 1e-12;
/// A balance is held by a penalty that outweighs the cost: by the first multiple of the usual length of its rows, and the
/// second of their usual sum. With less the sweeps circle, and with much more they creep.
const STIFFNESS: (f64, f64) = (10.0, 2.0);

/// What it holds for each coefficient; and, with the certificate that follows, for each of n√n.
const BYTES: (f64, f64) = (100.0, 150.0);

/// A row, a column and a value.
type Entry = (usize, usize, f64);

/// Where an equation stands. In the units of V, its matrix is `factor` times that of its sphere or balance.
pub struct Equation {
    pub term: usize,
    pub element: usize,
    pub factor: f64,
}

/// Rows of V whose squares add up to 1.
pub struct Sphere {
    pub equation: Equation,
    pub rows: Vec<usize>,
    /// What has been taken from their diagonal entries of the cost, to make it concave in them.
    pub shift: f64,
}

/// Vᵀa = 0.
pub struct Balance {
    pub equation: Equation,
    /// a, of unit length.
    pub normal: Vec<f64>,
}

/// The problem, in the units that make each sphere's radius 1.
pub struct Spheres {
    pub spheres: Vec<Sphere>,
    pub balances: Vec<Balance>,
    /// Those of each row.
    pub units: Vec<f64>,
    /// C, less the shifts; and its norm with them.
    pub cost: Sparse,
    pub cost_norm: f64,
    /// The weight of a balance's penalty.
    pub stiffness: f64,
}

/// Whether f1 is linear, X is only semidefinite, and the caller has not asked for another start or method.
fn is_plain(problem: &Problem<'_>, run: &Run<'_>) -> bool {
    let ([x], options) = (&problem.variables[..], run.options) else { return false };
    let is_cone = x.terms.nonnegative && x.terms.penalty.is_none() && x.terms.tau.is_none() && x.bounds == NO_BOX;
    let is_bare =
        x.terms.ridge == 0.0 && x.terms.radius.is_infinite() && !x.has_callbacks() && x.geometry.blocks.len() == 1;
    let has_any_rank = x.terms.max_rank.min(options.max_rank()) >= x.geometry.shape().0;
    let is_free_to_choose = options.solver == Solver::Auto && matches!(options.path, Path::Auto | Path::LowRank);
    x.geometry.structure() == Structure::Symmetric
        && is_cone
        && is_bare
        && has_any_rank
        && is_free_to_choose
        && matches!(x.start, Start::Zero)
}

/// The symmetric part of these entries, times z.
fn times(entries: &[Entry], z: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; z.len()];
    for &(i, j, value) in entries {
        product[i] += 0.5 * value * z[j];
        product[j] += 0.5 * value * z[i];
    }
    product
}

/// The f and the unit a for which these entries are f·aaᵀ, if there are any.
fn as_rank_one(entries: &[Entry], side: usize, random: &mut Random) -> Option<(f64, Vec<f64>)> {
    let mut normal = times(entries, &random.normals(side));
    let length = vector::norm(&normal);
    vector::scale(&mut normal, length.recip());
    let factor = vector::dot(&normal, &times(entries, &normal));
    let probe = random.normals(side);
    let wanted = vector::combine([(factor * vector::dot(&normal, &probe), &normal)]);
    (vector::distance(&times(entries, &probe), &wanted) <= SAME * factor.abs() * vector::norm(&probe))
        .then_some((factor, normal))
}

impl Spheres {
    pub fn of(problem: &Problem<'_>, run: &Run<'_>, terms: &[Posed<'_>]) -> Result<Option<Self>> {
        let Some(F1::Linear(costs)) = problem.f1.as_ref().filter(|_| is_plain(problem, run)) else { return Ok(None) };
        let (geometry, threads) = (&problem.geometry, &run.context.threads);
        let n = geometry.shape().0;
        let count: usize = terms.iter().map(|posed| posed.map.length).sum();
        if count > 2 * n || !terms.iter().all(|posed| posed.map.only().lists_coefficients()) {
            return Ok(None);
        }
        // The later steps need far less, if the rank turns out low.
        let coefficients =
            terms.iter().map(|posed| posed.map.only().work()).chain(costs.iter().map(|(_, cost)| cost.count()));
        let bytes = BYTES.0 * coefficients.sum::<usize>() as f64 + BYTES.1 * (n as f64).powf(1.5);
        if require_memory(bytes, || "the mixing method".into()).is_err() {
            return Ok(None);
        }
        let (mut spheres, mut others, mut units) = (Vec::new(), Vec::new(), vec![0.0; n]);
        for (term, posed) in terms.iter().enumerate() {
            let Function::Bounds(intervals) = &posed.term.function else { return Ok(None) };
            let mut matrices: Vec<Vec<Entry>> = vec![Vec::new(); posed.map.length];
            posed
                .map
                .only()
                .coefficients(threads, geometry, &mut |k, at, value| matrices[k].push((at % n, at / n, value)))?;
            for (element, (entries, &(low, high))) in matrices.into_iter().zip(intervals).enumerate() {
                let factor = low - posed.offset.as_ref().map_or(0.0, |offset| offset[element]);
                let is_sphere = entries
                    .iter()
                    .all(|&(i, j, a)| i == j && units[i] == 0.0 && (a / factor).is_normal() && a / factor > 0.0);
                if low != high || entries.is_empty() || !(is_sphere || factor == 0.0) {
                    return Ok(None);
                }
                if !is_sphere {
                    others.push((term, element, entries));
                    continue;
                }
                entries.iter().for_each(|&(i, _, a)| units[i] += a / factor);
                let mut rows: Vec<usize> = entries.iter().map(|entry| entry.0).collect();
                rows.sort_unstable();
                rows.dedup();
                spheres.push(Sphere { equation: Equation { term, element, factor }, rows, shift: 0.0 });
            }
        }
        // On few spheres the sweeps are only the power method.
        if units.contains(&0.0) || spheres.len() * spheres.len() < n {
            return Ok(None);
        }
        units.iter_mut().for_each(|unit| *unit = unit.sqrt().recip());
        let in_units = |(i, j, value): Entry| (i, j, value * units[i] * units[j]);

        let random = &mut Random::new(run.context.seed);
        let balance = |(term, element, entries): (usize, usize, Vec<Entry>)| {
            let (factor, normal) = as_rank_one(&entries.into_iter().map(in_units).collect::<Vec<_>>(), n, random)?;
            Some(Balance { equation: Equation { term, element, factor }, normal })
        };
        let Some(balances) = others.into_iter().map(balance).collect() else { return Ok(None) };
        let mut entries = Vec::new();
        for (_, cost) in costs {
            cost.action(geometry)?.coefficients(threads, geometry, &mut |_, at, value| {
                let (i, j, value) = in_units((at % n, at / n, value));
                entries.extend((value != 0.0).then_some((i.max(j), i.min(j), value)));
            })?;
        }
        Self::with_cost(spheres, balances, units, entries).map(Some)
    }

    /// For a cost that is Σ value·Xᵢⱼ, over entries of the lower triangle.
    fn with_cost(
        mut spheres: Vec<Sphere>,
        balances: Vec<Balance>,
        units: Vec<f64>,
        mut entries: Vec<Entry>,
    ) -> Result<Self> {
        let n = units.len();
        entries.sort_by_key(|&(i, j, _)| (i, j));
        let (mut diagonal, mut between) = (vec![0.0; n], Vec::new());
        for alike in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            match (alike[0].0, alike[0].1, alike.iter().map(|entry| entry.2).sum::<f64>()) {
                (i, j, value) if i == j => diagonal[i] = value,
                (i, j, value) => between.extend([(i, j, 0.5 * value), (j, i, 0.5 * value)]),
            }
        }
        let values: Vec<f64> = between.iter().map(|entry| entry.2).collect();
        let (length, sum) = (vector::norm(&values), values.iter().map(|value| value.abs()).sum::<f64>());
        let cost_norm = length.hypot(vector::norm(&diagonal));
        let stiffness = (STIFFNESS.0 * length / (n as f64).sqrt()).max(STIFFNESS.1 * sum / n as f64);

        // Gershgorin's bound on each sphere's own block.
        let (mut owners, mut bounds) = (vec![0; n], diagonal.clone());
        spheres.iter().enumerate().for_each(|(k, sphere)| sphere.rows.iter().for_each(|&i| owners[i] = k));
        between.iter().filter(|&&(i, j, _)| owners[i] == owners[j]).for_each(|&(i, _, value)| bounds[i] += value.abs());
        spheres.iter_mut().for_each(|sphere| {
            sphere.shift = sphere.rows.iter().fold(f64::NEG_INFINITY, |most, &i| bounds[i].max(most))
        });
        between.extend((0..n).map(|i| (i, i, diagonal[i] - spheres[owners[i]].shift)).filter(|entry| entry.2 != 0.0));
        let cost = Sparse::group((n, n), false, || between.iter().map(|&(i, j, value)| (i, j, value, 1.0)))?;
        Ok(Self { spheres, balances, units, cost, cost_norm, stiffness })
    }
}
