//! Newton's system: Gᵀz = b₁, s = b₂ − Gx, and W s + W⁻ᵀz = d. For the equations, s = 0 instead.
//!
//! The equations are factorised once, with pivots, which finds those that depend on others. Each iterate then needs the
//! Cholesky factor of the Schur complement GᵀWᵀWG on their null space. Directions that no row sees are left out of that.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Col, ColRef, Mat, Side};

use crate::linalg::dense::product::{gram, product, small};
use crate::linalg::vector::{add_scaled, norm};
use crate::runtime::threads::Threads;
use crate::solver::interior::cones::{Scaled, identity};
use crate::solver::interior::program::{Cone, Program};
use crate::solver::interior::semidefinite::Columns;

/// An equation depends on the others if it is within this angle of their span.
const DEPENDENT: f64 = 1e-11;
/// A pivot or an eigenvalue of GᵀG below this share of the greatest may belong to a direction that no row sees.
const SUSPECT: f64 = 1e-10;
/// The Schur complement's diagonal is raised by the first of these shares that lets it be factorised.
const REGULARISATIONS: [f64; 6] = [1e-15, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6];
/// Refinement goes on while it at least halves the error, so many times.
const MOST_REFINEMENTS: usize = 6;

/// Aᵀ = range·R, for the equations that are kept. `null` spans the other directions that some row sees.
struct Equations {
    /// Each one's row, and the length of that.
    kept: Vec<(usize, f64)>,
    range: Mat<f64>,
    null: Mat<f64>,
    r: Mat<f64>,
}

/// What does not change between iterates.
pub struct KktSystem<'p> {
    program: &'p Program,
    threads: &'p Threads,
    equations: Option<Equations>,
    /// The rows of the equations that depend on the others, each with a z that has Gᵀz = 0.
    pub dependent: Vec<(usize, Vec<(usize, f64)>)>,
    /// An orthonormal basis of the directions that no row sees.
    free: Mat<f64>,
    /// Those of each semidefinite cone.
    columns: Vec<Option<Columns>>,
}

/// The system at one iterate.
pub struct Factors<'k> {
    system: &'k KktSystem<'k>,
    cones: &'k [Scaled],
    /// In full, if there are equations.
    schur: Option<Mat<f64>>,
    /// The factor, after this scaling of its rows and columns.
    cholesky: Llt<f64>,
    scales: Vec<f64>,
}

/// A solution, with W s and W⁻ᵀz.
#[derive(Clone)]
pub struct Direction {
    pub x: Vec<f64>,
    pub s: Vec<f64>,
    pub z: Vec<f64>,
    pub scaled_s: Vec<f64>,
    pub scaled_z: Vec<f64>,
}

impl Direction {
    pub fn add(&mut self, factor: f64, other: &Self) {
        let Self { x, s, z, scaled_s, scaled_z } = self;
        let others = [&other.x, &other.s, &other.z, &other.scaled_s, &other.scaled_z];
        [x, s, z, scaled_s, scaled_z].into_iter().zip(others).for_each(|(own, other)| add_scaled(own, factor, other));
    }
}

fn column(values: &[f64]) -> ColRef<'_, f64> {
    ColRef::from_slice(values)
}

impl<'p> KktSystem<'p> {
    pub fn new(program: &'p Program, threads: &'p Threads) -> Self {
        let columns = program.cones.iter().map(|(cone, rows)| match *cone {
            Cone::Semidefinite(side, _) => Some(Columns::new(&program.g, rows.clone(), side)),
            _ => None,
        });
        let mut system = Self {
            program,
            threads,
            equations: None,
            dependent: Vec::new(),
            free: Mat::zeros(program.q.len(), 0),
            columns: columns.collect(),
        };
        system.factorise_equations();
        system.set_free_directions_aside();
        system
    }

    fn factorise_equations(&mut self) {
        let program = self.program;
        let length = |row: usize| program.g.row(row).iter().fold(0.0, |length, entry| entry.1.hypot(length));
        let rows: Vec<(usize, f64)> =
            program.rows_in(Cone::Zero).map(|row| (row, length(row).max(f64::MIN_POSITIVE))).collect();
        if rows.is_empty() {
            return;
        }
        let n = program.q.len();
        let mut transposed = Mat::zeros(n, rows.len());
        for (k, &(row, length)) in rows.iter().enumerate() {
            program.g.row(row).iter().for_each(|&(col, value)| transposed[(col, k)] = value / length);
        }
        let qr = transposed.col_piv_qr();
        let (q, r) = (qr.compute_Q(), qr.thin_R());
        let rank = (0..r.nrows()).take_while(|&k| r[(k, k)].abs() > DEPENDENT).count();
        let mut kept: Vec<(usize, f64)> = qr.P().arrays().0.iter().map(|&k| rows[k]).collect();
        let mut combinations = r.get(..rank, rank..).to_owned();
        r.get(..rank, ..rank).solve_upper_triangular_in_place(combinations.as_mut());
        for (k, (row, length)) in kept.split_off(rank).into_iter().enumerate() {
            let others = kept
                .iter()
                .zip(combinations.col_as_slice(k))
                .map(|(&(other, own), share)| (other, -share * length / own));
            self.dependent.push((row, others.chain([(row, 1.0)]).collect()));
        }
        let (range, null) = (q.subcols(0, rank).to_owned(), q.subcols(rank, n - rank).to_owned());
        self.equations = Some(Equations { kept, range, null, r: r.get(..rank, ..rank).to_owned() });
    }

    /// Along them Newton's system is singular, and rounding would send x far away.
    fn set_free_directions_aside(&mut self) -> Option<()> {
        let (n, start) = (self.program.q.len(), identity(self.program));
        let (reduced, _) = self.reduced(&Scaled::of_all(self.program, &start, &start)?);
        let greatest = reduced.diagonal().column_vector().iter().fold(0.0, |most, entry| entry.max(most));
        let is_regular = |factor: Llt<f64>| {
            factor.L().diagonal().column_vector().iter().all(|pivot| pivot * pivot > SUSPECT * greatest)
        };
        if reduced.llt(Side::Lower).is_ok_and(is_regular) {
            return None;
        }
        let eigen = reduced.self_adjoint_eigen(Side::Lower).ok()?;
        let none = || Equations { kept: Vec::new(), range: Mat::zeros(n, 0), null: Mat::identity(n, n), r: Mat::new() };
        let basis =
            self.equations.as_ref().map_or_else(|| eigen.U().to_owned(), |equations| &equations.null * eigen.U());
        let is_free = |k: &usize| {
            eigen.S()[*k] <= SUSPECT * greatest
                && norm(&self.program.g.times(basis.col_as_slice(*k))) <= DEPENDENT * greatest.sqrt().max(1.0)
        };
        let (free, seen): (Vec<usize>, Vec<usize>) = (0..basis.ncols()).partition(is_free);
        let chosen = |columns: &[usize]| Mat::from_fn(n, columns.len(), |i, k| basis[(i, columns[k])]);
        (!free.is_empty()).then(|| {
            self.free = chosen(&free);
            self.equations.get_or_insert_with(none).null = chosen(&seen);
        })
    }

    /// The part of a vector that no row sees.
    pub fn free_part(&self, x: &[f64]) -> Vec<f64> {
        (&self.free * (self.free.transpose() * column(x))).iter().copied().collect()
    }

    /// The lower triangle of GᵀWᵀWG.
    fn schur_complement(&self, cones: &[Scaled]) -> Mat<f64> {
        let Program { g, q, .. } = self.program;
        let mut schur = Mat::<f64>::zeros(q.len(), q.len());
        for (((_, rows), scaled), columns) in self.program.cones.iter().zip(cones).zip(&self.columns) {
            match (scaled, columns) {
                (Scaled::Zero, _) => {}
                (Scaled::Semidefinite { q, .. }, Some(columns)) => columns.add_schur(q.as_ref(), &mut schur),
                (Scaled::SecondOrder { .. }, _) => {
                    let mut unknowns: Vec<usize> =
                        rows.clone().flat_map(|row| g.row(row)).map(|entry| entry.0).collect();
                    unknowns.sort_unstable();
                    unknowns.dedup();
                    let mut plain = Mat::zeros(rows.len(), unknowns.len());
                    for (i, row) in rows.clone().enumerate() {
                        g.row(row).iter().for_each(|(col, value)| {
                            plain[(i, unknowns.partition_point(|other| other < col))] = *value
                        });
                    }
                    let mut weighted = plain.clone();
                    (0..unknowns.len())
                        .for_each(|k| scaled.mul_w(false, plain.col_as_slice(k), weighted.col_as_slice_mut(k)));
                    let own = gram(self.threads, weighted.transpose());
                    for (b, &col) in unknowns.iter().enumerate() {
                        (b..unknowns.len()).for_each(|a| schur[(unknowns[a], col)] += own[(a, b)]);
                    }
                }
                _ => {
                    let mut weights = vec![0.0; rows.len()];
                    scaled.mul_w(false, &vec![1.0; rows.len()], &mut weights);
                    for (row, weight) in rows.clone().map(|row| g.row(row)).zip(weights) {
                        for (k, &(col, value)) in row.iter().enumerate() {
                            let (out, factor) = (schur.col_as_slice_mut(col), weight * weight * value);
                            row[k..].iter().for_each(|&(other, value)| out[other] += factor * value);
                        }
                    }
                }
            }
        }
        schur
    }

    /// The Schur complement on the null space, and in full if there are equations.
    fn reduced(&self, cones: &[Scaled]) -> (Mat<f64>, Option<Mat<f64>>) {
        let lower = self.schur_complement(cones);
        match &self.equations {
            None => (lower, None),
            Some(Equations { null, .. }) => {
                let whole = Mat::from_fn(lower.nrows(), lower.nrows(), |i, j| lower[(i.max(j), i.min(j))]);
                (small(null.transpose(), product(self.threads, whole.as_ref(), null.as_ref()).as_ref()), Some(whole))
            }
        }
    }

    /// The factors under this scaling, unless rounding has spoilt it.
    pub fn update(&'p self, cones: &'p [Scaled]) -> Option<Factors<'p>> {
        let (mut reduced, schur) = self.reduced(cones);
        let n = reduced.nrows();
        let least = (0..n).map(|k| reduced[(k, k)]).fold(0.0, f64::max) * f64::EPSILON * f64::EPSILON;
        let scales: Vec<f64> = (0..n).map(|k| reduced[(k, k)].max(least).sqrt().recip()).collect();
        for (j, right) in scales.iter().enumerate() {
            reduced.col_as_slice_mut(j)[j..]
                .iter_mut()
                .zip(&scales[j..])
                .for_each(|(entry, left)| *entry *= left * right);
        }
        let factorise = |share: f64| {
            (0..n).for_each(|k| reduced[(k, k)] = 1.0 + share);
            reduced.llt(Side::Lower).ok()
        };
        Some(Factors { system: self, cones, schur, cholesky: REGULARISATIONS.into_iter().find_map(factorise)?, scales })
    }
}

impl Factors<'_> {
    fn mul_w(&self, is_transposed: bool, x: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; x.len()];
        for ((_, rows), cone) in self.system.program.cones.iter().zip(self.cones) {
            cone.mul_w(is_transposed, &x[rows.clone()], &mut out[rows.clone()]);
        }
        out
    }

    fn solve_reduced(&self, right: ColRef<'_, f64>) -> Col<f64> {
        let scaled = |values: ColRef<'_, f64>| Col::from_fn(values.nrows(), |k| values[k] * self.scales[k]);
        scaled(self.cholesky.solve(scaled(right)).as_ref())
    }

    /// The direction in which the Schur complement's product with x, less the equations' part of Gᵀz, is `right`.
    fn direction(&self, right: &[f64], b2: &[f64], d: &[f64]) -> Direction {
        let program = self.system.program;
        let mut of_equations = Vec::new();
        let x = match (&self.system.equations, &self.schur) {
            (Some(Equations { kept, range, null, r }), Some(schur)) => {
                let mut within = Col::from_fn(kept.len(), |k| b2[kept[k].0] / kept[k].1);
                r.transpose().solve_lower_triangular_in_place(within.as_mut());
                let mut x = range * within;
                x += null * self.solve_reduced((null.transpose() * (column(right) - schur * &x)).as_ref());
                let mut y = range.transpose() * (column(right) - schur * &x);
                r.solve_upper_triangular_in_place(y.as_mut());
                of_equations.extend(kept.iter().zip(y.iter()).map(|(&(row, length), y)| (row, y / length)));
                x
            }
            _ => self.solve_reduced(column(right)),
        };
        let x: Vec<f64> = x.iter().copied().collect();
        let mut s = b2.to_vec();
        add_scaled(&mut s, -1.0, &program.g.times(&x));
        program.rows_in(Cone::Zero).for_each(|row| s[row] = 0.0);
        let scaled_s = self.mul_w(false, &s);
        let scaled_z: Vec<f64> = d.iter().zip(&scaled_s).map(|(d, s)| d - s).collect();
        let mut z = self.mul_w(true, &scaled_z);
        of_equations.into_iter().for_each(|(row, y)| z[row] = y);
        Direction { x, s, z, scaled_s, scaled_z }
    }

    /// The solution, given b₂ and W b₂. It is refined until the error in Gᵀz is at most `enough`.
    pub fn solve(&self, b1: &[f64], (b2, scaled_b2): (&[f64], &[f64]), d: &[f64], enough: f64) -> Direction {
        let g = &self.system.program.g;
        let error_of =
            |z: &[f64]| b1.iter().zip(g.transposed_times(z)).map(|(b1, adjoint)| b1 - adjoint).collect::<Vec<f64>>();
        let at_zero = self.mul_w(true, &d.iter().zip(scaled_b2).map(|(d, b2)| d - b2).collect::<Vec<f64>>());
        let mut direction = self.direction(&error_of(&at_zero), b2, d);
        let mut error = error_of(&direction.z);
        let zeros = vec![0.0; d.len()];
        for _ in 0..MOST_REFINEMENTS {
            let before = norm(&error);
            if before <= enough {
                break;
            }
            let mut refined = self.direction(&error, &zeros, &zeros);
            refined.add(1.0, &direction);
            error = error_of(&refined.z);
            if norm(&error) < before {
                direction = refined;
            }
            if norm(&error).is_nan() || norm(&error) > 0.5 * before {
                break;
            }
        }
        direction
    }

    /// W x.
    pub fn scaled(&self, x: &[f64]) -> Vec<f64> {
        self.mul_w(false, x)
    }
}
