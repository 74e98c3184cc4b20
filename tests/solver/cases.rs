//! Small seeded completion problems, and the checks that every solution must pass.

use faer::{Mat, MatRef};
use specopt::runtime::random::Random;
use specopt::{Monitor, Observations, Options, Outcome, Penalty, Problem, Solution, Structure};

use crate::judge::Terms;

pub fn options(settings: &[(&str, &str)]) -> Options {
    settings.iter().fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap())
}

pub fn solve(problem: &Problem<'_>, settings: &[(&str, &str)]) -> Solution {
    problem.solve(&options(settings), Monitor::default()).unwrap_or_else(|error| panic!("{settings:?}: {error}"))
}

pub fn gaussian(rows: usize, cols: usize, random: &mut Random) -> Mat<f64> {
    Mat::from_fn(rows, cols, |_, _| random.normal())
}

pub fn mapped(matrix: &Mat<f64>, mut f: impl FnMut(usize, usize, f64) -> f64) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| f(i, j, matrix[(i, j)]))
}

pub fn flat(matrix: MatRef<'_, f64>) -> Vec<f64> {
    matrix.col_iter().flat_map(|column| column.iter().copied()).collect()
}

pub fn x_of(solution: &Solution) -> Mat<f64> {
    written(solution, |out| solution.estimate.write_x(out).unwrap())
}

pub fn certificate_of(solution: &Solution) -> Mat<f64> {
    written(solution, |out| solution.estimate.write_certificate(out).unwrap())
}

fn written(solution: &Solution, write: impl Fn(&mut [f64])) -> Mat<f64> {
    let geometry = solution.estimate.geometry();
    let mut values = vec![f64::NAN; geometry.length()];
    write(&mut values);
    MatRef::from_column_major_slice(&values, geometry.stored_rows(), geometry.shape().1).to_owned()
}

/// Data with a weight for each entry; 0 is missing.
#[derive(Clone)]
pub struct Case {
    pub data: Mat<f64>,
    pub weights: Mat<f64>,
}

impl Case {
    pub fn new((rows, cols): (usize, usize), rank: usize, share: f64, noise: f64, seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let data = gaussian(rows, rank, random) * gaussian(rank, cols, random) + gaussian(rows, cols, random) * noise;
        Self { data, weights: Mat::from_fn(rows, cols, |_, _| f64::from(random.uniform() < share)) }
    }

    /// Tall, wide, square, one row, one column, rank-deficient and weighted.
    pub fn shapes() -> Vec<Self> {
        let mut weighted = Self::new((20, 26), 2, 0.7, 0.2, 7);
        weighted.weights = Mat::from_fn(20, 26, |i, j| weighted.weights[(i, j)] * (0.5 + ((i + 2 * j) % 4) as f64));
        vec![
            Self::new((45, 20), 3, 0.6, 0.2, 1),
            Self::new((22, 50), 3, 0.6, 0.2, 2),
            Self::new((30, 30), 2, 0.5, 0.3, 3),
            Self::new((1, 17), 1, 0.8, 1.0, 4),
            Self::new((17, 1), 1, 0.8, 1.0, 5),
            Self::new((24, 28), 2, 1.0, 0.0, 6),
            weighted,
        ]
    }

    pub fn observations(&self) -> Observations {
        let weights = flat(self.weights.as_ref());
        let mut values = flat(self.data.as_ref());
        values.iter_mut().zip(&weights).filter(|(_, weight)| **weight == 0.0).for_each(|(value, _)| *value = f64::NAN);
        Observations::from_dense(self.data.nrows(), self.data.ncols(), &values, Some(&weights)).unwrap()
    }

    pub fn problem(&self, terms: Terms) -> Problem<'static> {
        let mut problem = self.unpenalised(terms);
        problem.set_penalty(Penalty::new(terms.kind, terms.w, terms.a).unwrap());
        problem
    }

    fn unpenalised(&self, terms: Terms) -> Problem<'static> {
        let mut problem = Problem::new(Structure::SingularValues, self.data.nrows(), self.data.ncols()).unwrap();
        problem.set_observations(&self.observations()).unwrap();
        problem.set_tau(terms.tau.0, terms.tau.1).unwrap();
        problem.set_ridge(terms.ridge).unwrap();
        problem.set_ball(terms.radius).unwrap();
        problem
    }

    /// The problem with the chosen ones of f1, f2 and h as callbacks.
    pub fn with_callbacks(&self, terms: Terms, [f1, f2, h]: [bool; 3]) -> Problem<'_> {
        let mut problem = if f2 && h { self.unpenalised(terms) } else { self.problem(terms) };
        let steepest = terms.slope(0.0);
        if f1 {
            problem.set_f1(|x, gradient| {
                let (value, slope) =
                    self.loss(MatRef::from_column_major_slice(x, self.data.nrows(), self.data.ncols()));
                gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&flat(slope.as_ref())));
                Ok(value)
            });
        }
        if f2 {
            problem.set_f2(move |s, gradient| {
                let slopes = s.iter().map(|s| (terms.slope(s.abs()) - steepest) * s.signum());
                gradient.into_iter().flatten().zip(slopes).for_each(|(gradient, slope)| *gradient = slope);
                Ok(s.iter().map(|s| terms.p(s.abs()) - steepest * s.abs()).sum())
            });
        }
        if h {
            problem.set_h(
                move |s| Ok(steepest * s.iter().map(|s| s.abs()).sum::<f64>()),
                move |s, t, out| {
                    out.iter_mut().zip(s).for_each(|(out, s)| *out = (s.abs() - t * steepest).max(0.0).copysign(*s));
                    Ok(())
                },
            );
        }
        problem
    }

    pub fn loss(&self, x: MatRef<'_, f64>) -> (f64, Mat<f64>) {
        let error = x - &self.data;
        let gradient = Mat::from_fn(x.nrows(), x.ncols(), |i, j| self.weights[(i, j)] * error[(i, j)]);
        ((0..x.ncols()).map(|j| 0.5 * (gradient.col(j).transpose() * error.col(j))).sum(), gradient)
    }

    /// The reported objective is right, the residual is true, and V is a member of the subdifferential.
    pub fn assert_true(&self, terms: Terms, solution: &Solution, label: &str) {
        self.assert_true_beside(terms, solution, label, |_| 0.0);
    }

    /// The same, beside another variable, whose residual follows from the gradient.
    pub fn assert_true_beside(&self, terms: Terms, solution: &Solution, label: &str, other: impl Fn(&Mat<f64>) -> f64) {
        let x = x_of(solution);
        let (loss, gradient) = self.loss(x.as_ref());
        let (penalty, of_x) = terms.judge(x.as_ref(), gradient.as_ref());
        let residual = of_x.hypot(other(&gradient));
        let (objective, rounding) = (solution.objective, 1e-11 * self.data.norm_l2());
        let agrees =
            (loss + penalty - objective).abs() <= 1e-10 * objective.abs() + 1e-9 * rounding * self.data.norm_l2();
        assert!(agrees, "{label}: objective {objective}, truly {}", loss + penalty);
        assert!(residual <= solution.residual + rounding, "{label}: reported {}, truly {residual}", solution.residual);
        assert_tight(solution, residual, rounding, label);
        let v = certificate_of(solution);
        assert!(v.norm_l2() <= solution.residual + rounding, "{label}: V is longer than the residual");
        let distance = terms.judge(x.as_ref(), (gradient - v).as_ref()).1;
        assert!(distance <= 100.0 * rounding, "{label}: V lies {distance} from the subdifferential");
    }
}

/// A bound that is true may still be useless. A solve that converged reports about the residual that it has.
pub fn assert_tight(solution: &Solution, truth: f64, rounding: f64, label: &str) {
    // A dense step's V is one member of the subdifferential, and not the shortest.
    let slack = if solution.estimate.dense().is_some() { 10.0 } else { 1.5 };
    let is_tight = solution.residual <= slack * truth + rounding;
    assert!(
        is_tight || solution.outcome != Outcome::Converged,
        "{label}: reported {}, truly {truth}",
        solution.residual
    );
}

pub fn assert_monotone(solution: &Solution, label: &str) {
    let objectives: Vec<f64> = solution.history.iter().map(|record| record.objective).collect();
    for (before, after) in std::iter::once(&solution.initial_objective).chain(&objectives).zip(&objectives) {
        assert!(*after <= before + 1e-12 * before.abs(), "{label}: the objective rose from {before} to {after}");
    }
}
