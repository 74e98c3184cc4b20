//! A normal model of a table's rows, fitted by EM, and each cell's prediction from the rest of its row.
//!
//! With the precision K, and a row's deviations d from the mean, the gaps m have the mean −K_mm⁻¹ K_mo d_o and the
//! covariance K_mm⁻¹. With them filled in, a known cell's misfit is (K d)ⱼ/K̃ⱼⱼ, where K̃ = K − K_om K_mm⁻¹ K_mo.

use faer::{Accum, Mat, MatRef};

use crate::error::Result;
use crate::linalg::dense::product::multiply_here;
use crate::linalg::dense::triangle::Triangle;
use crate::linalg::vector;
use crate::model::rules::{LEAST_RIDGE, MOST_ROUNDS};
use crate::model::statistics::{NEGLIGIBLE, SLIGHT};
use crate::model::tabular::cells::Cells;
use crate::model::tabular::variable::Variable;
use crate::runtime::threads::Threads;

/// The rows of one task. The sums are then the same on any number of threads.
const RUN: usize = 512;

#[derive(Clone)]
pub struct Normal {
    pub mean: Vec<f64>,
    pub covariance: Cells,
    /// How many rows it was fitted to, and how many of those had each column.
    pub rows: f64,
    pub counts: Vec<f64>,
    precision: Cells,
}

/// Room for the work on one row.
#[derive(Default)]
pub struct Row {
    pub gaps: Vec<usize>,
    /// From the mean, with the gaps filled in.
    pub deviations: Vec<f64>,
    pub triangle: Triangle,
    pub work: Vec<f64>,
}

/// For each cell, its prediction from the rest of its row; and for each row and variable, the deviation of that.
pub struct Predictions {
    pub values: Cells,
    pub deviations: Cells,
}

fn inverse(matrix: &Cells) -> Cells {
    let order = matrix.cols;
    let mut triangle = Triangle::default();
    triangle.eliminate(order, order, |i, j| matrix.at(i, j));
    let mut inverse = Cells { cols: order, values: vec![0.0; order * order] };
    triangle.for_each_root(&mut Vec::new(), |root| {
        (0..root.len()).for_each(|i| vector::add_scaled(&mut inverse.row_mut(i)[..root.len()], root[i], root));
    });
    inverse
}

impl Normal {
    pub fn new(mean: Vec<f64>, covariance: Cells, rows: f64, counts: Vec<f64>) -> Self {
        Self { precision: inverse(&covariance), mean, covariance, rows, counts }
    }

    /// The fit to standardised cells, from another or else from independent columns. It ends early if `must_end` says so.
    pub fn fit(
        threads: &Threads,
        cells: &Cells,
        variables: &[Variable],
        start: Option<&Self>,
        must_end: &dyn Fn() -> bool,
    ) -> Self {
        let cols = cells.cols;
        let counts: Vec<f64> = (0..cols).map(|col| cells.known(col).count().max(1) as f64).collect();
        let mean = (0..cols).map(|col| cells.known(col).sum::<f64>() / counts[col]).collect();
        let identity = Cells { cols, values: (0..cols * cols).map(|k| f64::from(k % (cols + 1) == 0)).collect() };
        let (mean, covariance) = start.map_or((mean, identity), |start| (start.mean.clone(), start.covariance.clone()));
        let mut normal = Self::new(mean, covariance, cells.rows() as f64, counts);
        for _ in 0..MOST_ROUNDS {
            let next = normal.improved(threads, cells, variables);
            let has_settled = (0..cols).all(|j| (next.unexplained(j) / normal.unexplained(j) - 1.0).abs() < NEGLIGIBLE);
            normal = next;
            if has_settled || must_end() {
                break;
            }
        }
        normal
    }

    /// One iteration of EM.
    fn improved(&self, threads: &Threads, cells: &Cells, variables: &[Variable]) -> Self {
        let cols = cells.cols;
        let mut sums = Mat::zeros(cols + 1, cols + 1);
        threads
            .map(cells.values.chunks(RUN * cols), |run| self.expected_products(run))
            .iter()
            .for_each(|part| sums += part);
        let shift: Vec<f64> = (0..cols).map(|j| sums[(cols, j)] / self.rows).collect();
        let entry = |i: usize, j: usize| sums[(i.max(j), i.min(j))] / self.rows - shift[i] * shift[j];
        let mut covariance = Cells { cols, values: (0..cols * cols).map(|k| entry(k / cols, k % cols)).collect() };
        for variable in variables {
            variable.places.clone().for_each(|j| covariance.row_mut(j)[j] += self.ridge(variable, j, variables.len()));
        }
        let mean = self.mean.iter().zip(&shift).map(|(mean, shift)| mean + shift).collect();
        Self::new(mean, covariance, self.rows, self.counts.clone())
    }

    /// The prior is worth a row for each variable, with the noise that the others leave in this one. So it vanishes from
    /// an exact relation, unless there are too few rows to show one. Each word gets one row in which it has no effect.
    fn ridge(&self, variable: &Variable, col: usize, variables: usize) -> f64 {
        let share = variables as f64 / (variables as f64 + self.counts[col]);
        if variable.has_words() { self.rows.recip() } else { (share * self.unexplained(col)).clamp(LEAST_RIDGE, 1.0) }
    }

    /// The sum over some rows of E[d dᵀ], with a 1 after each d. Only the lower triangle counts.
    fn expected_products(&self, rows: &[f64]) -> Mat<f64> {
        let cols = self.mean.len();
        let mut sums = Mat::zeros(cols + 1, cols + 1);
        let (mut row, mut filled) = (Row::default(), Vec::new());
        for cells in rows.chunks_exact(cols) {
            self.condition(cells, false, &mut row);
            filled.extend(row.deviations.iter().chain([&1.0]));
            row.triangle.for_each_root(&mut row.work, |root| {
                for (k, (&j, own)) in row.gaps.iter().zip(root).enumerate() {
                    let column = sums.col_as_slice_mut(j);
                    row.gaps[k..].iter().zip(&root[k..]).for_each(|(&i, other)| column[i] += own * other);
                }
            });
        }
        let filled = MatRef::from_column_major_slice(&filled, cols + 1, rows.len() / cols);
        multiply_here(sums.as_mut(), Accum::Add, filled, filled.transpose());
        sums
    }

    /// Fills a row's gaps with their mean. The triangle is that of K_mm, followed by one column and, if asked, by K_m.
    pub fn condition(&self, cells: &[f64], with_rest: bool, row: &mut Row) {
        let Row { gaps, deviations, triangle, work } = row;
        gaps.clear();
        gaps.extend((0..cells.len()).filter(|&j| cells[j].is_nan()));
        deviations.clear();
        deviations
            .extend(cells.iter().zip(&self.mean).map(|(cell, mean)| if cell.is_nan() { 0.0 } else { cell - mean }));
        let order = gaps.len();
        triangle.eliminate(order, order + 1 + if with_rest { cells.len() } else { 0 }, |i, j| {
            let precision = self.precision.row(gaps[i]);
            match j.checked_sub(order) {
                None => precision[gaps[j]],
                Some(0) => -vector::dot(precision, deviations),
                Some(beyond) => precision[beyond - 1],
            }
        });
        triangle.solve(work);
        gaps.iter().zip(work).for_each(|(&j, mean)| deviations[j] = *mean);
    }

    pub fn precision(&self) -> &Cells {
        &self.precision
    }

    /// The variance of a column, given all the others.
    pub fn unexplained(&self, col: usize) -> f64 {
        self.precision.at(col, col).recip()
    }

    pub fn is_exact(&self, variable: &Variable) -> bool {
        !variable.has_words() && variable.unit > 0.0 && self.unexplained(variable.places.start) < SLIGHT.powi(2)
    }

    /// The greatest squared correlation between the columns of two variables.
    pub fn relation(&self, first: &Variable, second: &Variable) -> f64 {
        let at = |i: usize, j: usize| self.covariance.at(i, j);
        let pairs = first.places.clone().flat_map(|i| second.places.clone().map(move |j| (i, j)));
        pairs.map(|(i, j)| at(i, j).powi(2) / (at(i, i) * at(j, j))).fold(0.0, f64::max)
    }

    /// Every cell's prediction. If the rows `were_fitted`, each is as if its own cell had not been.
    pub fn predict(
        &self,
        threads: &Threads,
        cells: &Cells,
        variables: &[Variable],
        were_fitted: bool,
    ) -> Result<Predictions> {
        let (rows, cols, count) = (cells.rows(), cells.cols, variables.len());
        let (mut values, mut deviations) = (Cells::empty(rows, cols)?, Cells::empty(rows, count)?);
        let outputs = values.values.chunks_mut(RUN * cols).zip(deviations.values.chunks_mut(RUN * count));
        threads.map(cells.values.chunks(RUN * cols).zip(outputs), |(run, (values, deviations))| {
            let mut predictor = RowPredictor::new(self, variables, were_fitted);
            let outputs = values.chunks_mut(cols).zip(deviations.chunks_mut(count));
            run.chunks(cols)
                .zip(outputs)
                .for_each(|(cells, (values, deviations))| predictor.predict(cells, values, deviations));
        });
        Ok(Predictions { values, deviations })
    }
}

struct RowPredictor<'a> {
    normal: &'a Normal,
    variables: &'a [Variable],
    were_fitted: bool,
    row: Row,
    /// K d, and the variance of each gap.
    slopes: Vec<f64>,
    variances: Vec<f64>,
    /// The system of one variable's columns, and their misfits.
    block: Triangle,
    misfits: Vec<f64>,
}

impl<'a> RowPredictor<'a> {
    fn new(normal: &'a Normal, variables: &'a [Variable], were_fitted: bool) -> Self {
        let (row, block) = Default::default();
        let zeros = vec![0.0; normal.mean.len()];
        Self {
            normal,
            variables,
            were_fitted,
            row,
            slopes: zeros.clone(),
            variances: zeros,
            block,
            misfits: Vec::new(),
        }
    }

    fn predict(&mut self, cells: &[f64], values: &mut [f64], deviations: &mut [f64]) {
        let Self { normal, row, slopes, variances, block, misfits, .. } = self;
        normal.condition(cells, true, row);
        slopes
            .iter_mut()
            .enumerate()
            .for_each(|(j, slope)| *slope = vector::dot(normal.precision.row(j), &row.deviations));
        variances.fill(0.0);
        row.triangle
            .for_each_root(&mut row.work, |root| row.gaps.iter().zip(root).for_each(|(&j, r)| variances[j] += r * r));
        // Mahalanobis's distance, squared.
        let distance = vector::dot(slopes, &row.deviations);
        let taken = |j: usize| row.triangle.column(row.gaps.len() + 1 + j);
        let reduced =
            |i: usize, j: usize| normal.precision.at(i, j) - taken(i).zip(taken(j)).map(|(a, b)| a * b).sum::<f64>();
        for (Variable { places, .. }, deviation) in self.variables.iter().zip(deviations) {
            let (first, width) = (places.start, places.len());
            if cells[places.clone()].iter().any(|cell| cell.is_nan()) {
                places.clone().for_each(|j| values[j] = normal.mean[j] + row.deviations[j]);
                *deviation = (variances[first] * (1.0 + (1.0 + distance.max(0.0)) / normal.counts[first])).sqrt();
                continue;
            }
            block.eliminate(width, width + 1, |i, j| {
                if j < width { reduced(first + i, first + j) } else { slopes[first + i] }
            });
            block.solve(misfits);
            let of_others = (distance - vector::dot(misfits, &slopes[places.clone()])).max(0.0);
            // As in any regression, leaving a row out divides its misfit by one less its leverage.
            let leverage = ((1.0 + of_others) / normal.rows).min(1.0 - SLIGHT);
            let growth = 1.0 + normal.rows / normal.counts[first] * leverage / (1.0 - leverage);
            let factor = if self.were_fitted { growth } else { 1.0 };
            places.clone().zip(misfits.iter()).for_each(|(j, misfit)| values[j] = cells[j] - factor * misfit);
            *deviation = (growth / reduced(first, first).max(f64::MIN_POSITIVE)).sqrt();
        }
    }
}
