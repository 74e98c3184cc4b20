//! Problems with a known signal, and the judge of their results.

use faer::{Mat, Scale, c64};
use specopt::runtime::random::Random;
use specopt::{Measurements, Monitor, Outcome, PenaltyKind, PhaseRetrieval, Result, phase_retrieval};

use crate::hermitian::{doubles, eigen, matrix, options, pair, residual};

pub struct Case {
    pub a: Mat<c64>,
    pub x: Mat<c64>,
    pub b: Vec<f64>,
    pub real: bool,
}

/// The result's loss and its slope, by the manual's formulas.
fn loss(model: &PhaseRetrieval, predicted: f64, measured: f64) -> (f64, f64) {
    let z = predicted + model.smoothing;
    let b = (measured + model.smoothing).max(0.0);
    match model.loss {
        "squared" => (0.5 * (predicted - measured).powi(2), predicted - measured),
        "amplitude" => (0.5 * (z.sqrt() - b.sqrt()).powi(2), 0.5 * (1.0 - (b / z).sqrt())),
        "poisson" => (z - b - if b > 0.0 { b * (z / b).ln() } else { 0.0 }, 1.0 - b / z),
        other => panic!("the loss is {other}"),
    }
}

pub const LOSSES: [&str; 3] = ["amplitude", "poisson", "squared"];

pub fn warns(model: &PhaseRetrieval, words: &str) -> bool {
    model.solution.warnings.iter().any(|warning| warning.contains(words))
}

impl Case {
    pub fn of(a: Mat<c64>, real: bool, random: &mut Random) -> Self {
        let x = matrix(&random.normals(a.ncols() * if real { 1 } else { 2 }), a.ncols(), real);
        Self { b: (&a * &x).col(0).iter().map(c64::norm_sqr).collect(), a, x, real }
    }

    pub fn gaussian(m: usize, n: usize, real: bool, seed: u64) -> Self {
        let random = &mut Random::new(1000 + seed);
        Self::of(matrix(&random.normals(2 * m * n), m, false), real, random)
    }

    /// A smooth, positive signal behind windows, each followed by a unitary DFT.
    pub fn windowed(n: usize, count: usize, mut window: impl FnMut(usize, usize) -> f64) -> Self {
        let windows = Mat::from_fn(count, n, &mut window);
        let a = Mat::from_fn(count * n, n, |i, j| {
            c64::cis(-std::f64::consts::TAU * (i % n * j) as f64 / n as f64) * windows[(i / n, j)] / (n as f64).sqrt()
        });
        let x = Mat::from_fn(n, 1, |j, _| c64::cis((j as f64 / 7.0).cos()) * (2.0 + (j as f64 / 5.0).sin()));
        Self { b: (&a * &x).col(0).iter().map(c64::norm_sqr).collect(), a, x, real: false }
    }

    /// Eight masks of zeros and ones, the first wide open.
    pub fn stencils(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        Self::windowed(48, 8, |mask, _| f64::from(mask == 0 || random.normal() > 0.0))
    }

    /// With noise whose variance is in proportion to the intensity, as for this many photons a pixel.
    pub fn counted(mut self, photons: f64) -> Self {
        let photon = self.b.iter().sum::<f64>() / self.b.len() as f64 / photons;
        let random = &mut Random::new(8);
        self.b.iter_mut().for_each(|b| *b = (b.sqrt() + 0.5 * photon.sqrt() * random.normal()).powi(2));
        self
    }

    pub fn noisy(mut self, share: f64) -> Self {
        let (size, random) = (share * self.b.iter().sum::<f64>() / self.b.len() as f64, &mut Random::new(7));
        self.b.iter_mut().for_each(|b| *b += size * random.normal());
        self
    }

    pub fn dense(&self) -> Measurements<'static> {
        Measurements::from_dense(self.a.nrows(), self.a.ncols(), &doubles(&self.a, false)).unwrap()
    }

    /// A as callbacks, each of which ends by passing its name and its output to `after`.
    pub fn operator<'a>(&'a self, after: &'a dyn Fn(&str, &mut [f64]) -> Result<()>) -> Measurements<'a> {
        let ((m, n), home) = (self.a.shape(), std::thread::current().id());
        let finish = move |name: &str, image: Mat<c64>, out: &mut [f64]| {
            assert_eq!(std::thread::current().id(), home);
            out.copy_from_slice(&doubles(&image, false));
            after(name, out)
        };
        let forward = move |x: &[f64], out: &mut [f64]| finish("forward", &self.a * matrix(x, n, false), out);
        let adjoint = move |y: &[f64], out: &mut [f64]| finish("adjoint", self.a.adjoint() * matrix(y, m, false), out);
        Measurements::from_operator(m, n, forward, adjoint).unwrap()
    }

    pub fn solve_by(&self, measurements: &Measurements<'_>, settings: &[(&str, &str)]) -> Result<PhaseRetrieval> {
        let options = options(settings).with("real_signal", self.real).unwrap();
        phase_retrieval(measurements, &self.b, &options, Monitor::default())
    }

    pub fn solve(&self, settings: &[(&str, &str)]) -> PhaseRetrieval {
        self.solve_by(&self.dense(), settings).unwrap()
    }

    /// The relative error of the signal, up to a global phase.
    pub fn error(&self, model: &PhaseRetrieval) -> f64 {
        let found = matrix(&model.signal, self.x.nrows(), self.real);
        let overlap = (found.adjoint() * &self.x)[(0, 0)];
        (found * Scale(overlap / overlap.norm()) - &self.x).norm_l2() / self.x.norm_l2()
    }

    fn weighted(&self, weights: &[f64]) -> Mat<c64> {
        let g = self.a.adjoint() * Mat::from_fn(self.a.nrows(), self.a.ncols(), |i, j| self.a[(i, j)] * weights[i]);
        Mat::from_fn(g.nrows(), g.ncols(), |i, j| if self.real { g[(i, j)].re.into() } else { g[(i, j)] })
    }

    /// The objective is right, the residual is true, and any V is a member of the subdifferential.
    pub fn assert_true(&self, model: &PhaseRetrieval, label: &str) {
        let (solution, penalty) = (&model.solution, model.penalty);
        // The truncated norm frees the one value that these solutions have, but not the zeros after it.
        let truncated = penalty.kind() == PenaltyKind::TruncatedNuclear;
        let slope = |s: f64| if truncated && s == 0.0 { penalty.weight() } else { penalty.slope(s) };
        let (x, v) = pair(solution);
        let image = &self.a * &x;
        let term = |i: usize| {
            let is_used = !self.b[i].is_nan() && !model.outliers[i];
            let predicted = (image.row(i) * self.a.row(i).adjoint()).re;
            if is_used { loss(model, predicted, self.b[i]) } else { (0.0, 0.0) }
        };
        let (losses, slopes): (Vec<f64>, Vec<f64>) = (0..self.b.len()).map(term).unzip();
        let gradient = self.weighted(&slopes);
        // The sizes of the terms whose differences the slopes and the losses are.
        let measured = self.b.iter().map(|b| if b.is_nan() { 0.0 } else { *b });
        let (sizes, squares): (Vec<f64>, Vec<f64>) =
            measured.map(|b| if model.loss == "squared" { (b, b * b) } else { (1.0, b.abs()) }).unzip();
        let rounding = 1e-13 * self.weighted(&sizes).norm_l2();
        let truly = residual(&x, &gradient, slope, true);
        assert!(truly <= solution.residual + rounding, "{label}: reported {}, truly {truly}", solution.residual);
        if solution.residual.is_finite() {
            let values = eigen(&x).0.into_iter().filter(|&s| s > 1e-13 * x.norm_l2());
            let objective = values.map(|s| model.penalty.value(s)).chain(losses).sum::<f64>();
            // A penalty that is zero at an exact fit leaves nothing in the objective but the misfits' rounding.
            let exact_fit = 1e-14 * (2.0 * objective).sqrt() * squares.iter().sum::<f64>().sqrt();
            assert!(
                (objective - solution.objective).abs() <= (1e-9 * objective).max(exact_fit),
                "{label}: the objective is {objective}"
            );
        }
        if let Some(v) = v {
            assert!(v.norm_l2() <= solution.residual + rounding, "{label}: V is longer than the residual");
            assert!(residual(&x, &(gradient - v), slope, true) <= 100.0 * rounding, "{label}: V is not a member");
        }
    }

    pub fn assert_recovered(&self, model: &PhaseRetrieval, error: f64, label: &str) {
        assert_eq!(model.solution.outcome, Outcome::Converged, "{label}");
        assert!(self.error(model) < error, "{label}: the error is {}", self.error(model));
        self.assert_true(model, label);
    }
}
