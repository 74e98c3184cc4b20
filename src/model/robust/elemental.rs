//! The split of a matrix with only a few rows, or only a few columns, by elemental fits (Rousseeuw, 1984).
//!
//! There X fits so many of the entries that their median misfit says nothing of the noise, and a descent has nothing to
//! follow. But a matrix of rank r is fixed by r of its columns and r pivots in each other one, and there are few enough
//! ways to choose those that they can be tried. The entries that are left over check the fit.
//!
//! The matrix is taken to be wide: a column runs across its shorter side.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::robust::RobustLoss;
use crate::model::statistics::ENOUGH;
use crate::runtime::random::Random;

/// The longest column for which every choice of pivots is tried. Even that keeps more checks than pivots.
const MOST_ROWS: usize = 8;
/// At each rank, bases are drawn and judged on about so many columns.
const SAMPLED_COLUMNS: usize = 50;
/// The evidence that chance alone gives one check, on average.
const EVIDENCE_BY_CHANCE: f64 = 1.0;

/// A fit that passes through its pivots.
pub(super) struct ElementalFit {
    /// Its factors are not orthonormal.
    pub x: Spectral,
    /// The misfits of the known entries that it was not made to pass through.
    pub checks: Vec<f64>,
}

/// The fit of one column.
#[derive(Clone)]
struct ColumnFit {
    coefficients: Vec<f64>,
    checks: Vec<f64>,
    evidence: f64,
}

/// The data, and what is tried on it.
pub(super) struct Elemental {
    /// With NaN in its gaps.
    data: Mat<f64>,
    orientation: Orientation,
    /// The size of a typical entry, and the misfit that counts as none.
    size: f64,
    floor: f64,
}

fn gap_as_zero(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value }
}

/// Every way to choose so many of the rows.
fn subsets(rows: usize, count: usize) -> Vec<Vec<usize>> {
    let members = |bits: usize| (0..rows).filter(|row| (bits >> row) & 1 == 1).collect::<Vec<usize>>();
    (0..1 << rows).map(members).filter(|subset| subset.len() == count).collect()
}

impl Elemental {
    /// `None` unless the matrix is thin enough.
    pub fn new(loss: &RobustLoss, size: f64, floor: f64) -> Option<Self> {
        let (rows, cols) = loss.sides();
        let orientation = Orientation::wide(loss.shape());
        let value = |i: usize, j: usize| {
            let (row, col) = orientation.order((i, j));
            loss.value(row, col)
        };
        (rows <= MOST_ROWS).then(|| Self { data: Mat::from_fn(rows, cols, value), orientation, size, floor })
    }

    /// The fit with the most evidence, if any has more than chance would give.
    pub fn best(&self, max_rank: usize, seed: u64) -> Option<ElementalFit> {
        let (rows, cols) = self.data.shape();
        let whole: Vec<usize> = (0..cols).filter(|&j| self.data.col(j).is_all_finite()).collect();
        let sample: Vec<usize> = (0..cols).step_by(cols.div_ceil(SAMPLED_COLUMNS)).collect();
        let mut random = Random::new(seed);
        let mut best = None;
        let mut most_evidence = 0.0;
        for rank in 1..=max_rank.min((MOST_ROWS - 1) / 2).min(rows - 1).min(whole.len()) {
            for _ in 0..ENOUGH {
                let mut pool = whole.clone();
                let draw = |_| pool.swap_remove((random.uniform() * pool.len() as f64) as usize);
                let basis: Vec<usize> = (0..rank).map(draw).collect();
                let evidence = self.fit_columns(&basis, &sample).iter().map(|fit| fit.evidence).sum();
                if evidence > most_evidence {
                    most_evidence = evidence;
                    best = Some(basis);
                }
            }
        }
        let basis = best?;
        let fits = self.fit_columns(&basis, &(0..cols).collect::<Vec<usize>>());
        let short = Mat::from_fn(rows, basis.len(), |i, k| self.data[(i, basis[k])]);
        let long = Mat::from_fn(cols, basis.len(), |j, k| fits[j].coefficients[k]);
        Some(ElementalFit {
            x: self.product(&short, &long),
            checks: fits.into_iter().flat_map(|fit| fit.checks).collect(),
        })
    }

    /// The data itself, at full rank.
    pub fn whole(&self) -> ElementalFit {
        let (rows, cols) = self.data.shape();
        let long = Mat::from_fn(cols, rows, |j, i| gap_as_zero(self.data[(i, j)]));
        ElementalFit { x: self.product(&Mat::identity(rows, rows), &long), checks: Vec::new() }
    }

    fn product(&self, short: &Mat<f64>, long: &Mat<f64>) -> Spectral {
        let (u, v) = self.orientation.order((Panel::copy_of(short.as_ref()), Panel::copy_of(long.as_ref())));
        Spectral::product(u, v)
    }

    /// How strongly a misfit speaks for a fit: the logarithm of how far it is below a typical entry. It needs no level of
    /// noise, and an error counts the same however gross it is.
    fn evidence(&self, misfit: f64) -> f64 {
        (self.size / misfit.min(self.size).max(self.floor)).ln() - EVIDENCE_BY_CHANCE
    }

    /// Each of these columns as a combination of those in the basis, through its best pivots.
    fn fit_columns(&self, basis: &[usize], columns: &[usize]) -> Vec<ColumnFit> {
        let rows = self.data.nrows();
        let rank = basis.len();
        let choices = subsets(rows, rank);
        // The best of many choices looks that much better by chance.
        let cost_of_choice = (choices.len() as f64).ln();
        let unfitted = ColumnFit { coefficients: vec![0.0; rank], checks: Vec::new(), evidence: f64::NEG_INFINITY };
        let mut fits = vec![unfitted; columns.len()];
        for pivots in choices {
            let block = Mat::from_fn(rank, rank, |k, l| self.data[(pivots[k], basis[l])]);
            let targets = Mat::from_fn(rank, columns.len(), |k, j| gap_as_zero(self.data[(pivots[k], columns[j])]));
            let solved = block.partial_piv_lu().solve(targets);
            for ((fit, &col), coefficients) in fits.iter_mut().zip(columns).zip(solved.col_iter()) {
                let is_check =
                    |row: &usize| !basis.contains(&col) && !pivots.contains(row) && !self.data[(*row, col)].is_nan();
                let fitted = |row: usize| (0..rank).map(|k| self.data[(row, basis[k])] * coefficients[k]).sum::<f64>();
                let checks = || (0..rows).filter(is_check).map(|row| (fitted(row) - self.data[(row, col)]).abs());
                let evidence = checks().map(|misfit| self.evidence(misfit)).reduce(|a, b| a + b);
                let evidence = evidence.map_or(0.0, |evidence| evidence - cost_of_choice);
                if evidence > fit.evidence && coefficients.is_all_finite() {
                    *fit = ColumnFit {
                        coefficients: coefficients.iter().copied().collect(),
                        checks: checks().collect(),
                        evidence,
                    };
                }
            }
        }
        fits
    }
}
