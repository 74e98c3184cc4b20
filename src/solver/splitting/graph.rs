//! The map K from the variables to the arguments of the pieces, and the step that ties the two together.
//!
//! That step minimises f1(x) + ½‖Kx − v‖², by conjugate gradients from the last x. Sums, picks and reshapings give KᵀK few
//! distinct eigenvalues, and it then takes as many steps.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::terms::envelopes::Envelopes;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;
use crate::solver::f1::{F1, Smooth};
use crate::solver::problem::Problem;
use crate::solver::splitting::piece::{Function, Piece};

/// Conjugate gradients end when their next step would be below this share of ‖Kx − z‖, or after so many.
const ACCURACY: f64 = 0.1;
const MOST_STEPS: usize = 30;

/// One piece's part of an image.
enum Part<'d> {
    Variable(&'d [f64]),
    Image(Buffer),
}

impl Part<'_> {
    fn values(&self) -> &[f64] {
        match self {
            Self::Variable(values) => values,
            Self::Image(values) => values,
        }
    }
}

/// The split problem, and the present x.
pub(super) struct Graph<'a> {
    threads: &'a Threads,
    problem: &'a Problem<'a>,
    f1: &'a Smooth<'a>,
    units: &'a [f64],
    pub pieces: Vec<Piece<'a>>,
    /// ρ times the weight, for each double of the arguments. Every length of theirs is in this metric.
    pub metric: Vec<f64>,
    /// The place of each variable in x.
    pub places: Vec<Range<usize>>,
    pub x: Buffer,
    /// Kx.
    pub image: Buffer,
    /// ∇f1(x).
    pub gradient: Buffer,
    /// f1 and its gradient at zero.
    at_zero: (f64, Buffer),
    /// The products with KᵀK so far.
    pub products: u64,
}

impl<'a> Graph<'a> {
    /// At these values of the variables, with the ρ of the augmented Lagrangian.
    pub fn new(
        (problem, f1): (&'a Problem<'a>, &'a Smooth<'a>),
        threads: &'a Threads,
        envelopes: &'a Envelopes<'a>,
        start: &[Stored<'_>],
    ) -> Result<Self> {
        let rho = envelopes.rho.get().expect("the terms take part");
        let own = problem.variables.iter().enumerate().filter(|(_, variable)| !variable.is_free());
        let functions = own.map(|(k, variable)| Function::Own(k, variable));
        let (mut pieces, mut metric) = (Vec::new(), Vec::new());
        for function in functions.chain(envelopes.terms.iter().map(Function::Term)) {
            let piece = Piece::new(function, metric.len());
            match function {
                Function::Own(k, _) => metric.resize(piece.range.end, rho / envelopes.units[k].powi(2)),
                Function::Term(posed) => metric.extend(posed.weights.iter().map(|weight| rho * weight)),
            }
            pieces.push(piece);
        }
        let (mut places, mut x) = (Vec::new(), Vec::new());
        for (stored, geometry) in start.iter().zip(problem.geometries()) {
            let first = x.len();
            x.resize(first + geometry.length(), 0.0);
            match stored {
                Stored::Dense(own) => x[first..].copy_from_slice(own),
                Stored::Factored(own) => own.write_on(threads, geometry, &mut x[first..]),
            }
            geometry.symmetrise(&mut x[first..]);
            places.push(first..x.len());
        }
        let (x, zero) = (Buffer::copy_of(&x), Buffer::zeros(x.len()));
        let (units, image, gradient) = (&envelopes.units, zero.clone(), zero.clone());
        let at_zero = (0.0, zero.clone());
        let mut graph =
            Self { threads, problem, f1, units, pieces, metric, places, x, image, gradient, at_zero, products: 0 };
        graph.at_zero = graph.f1_at(&zero)?;
        graph.gradient = graph.f1_at(&graph.x)?.1;
        graph.image = Buffer::copy_of(&graph.apply(&graph.x)?.iter().map(Part::values).collect::<Vec<_>>().concat());
        Ok(graph)
    }

    /// x, as the values of the variables.
    pub fn variables<'x>(&self, x: &'x [f64]) -> Vec<Stored<'x>> {
        self.places.iter().map(|place| Stored::Dense(&x[place.clone()])).collect()
    }

    fn f1_at(&self, x: &[f64]) -> Result<(f64, Buffer)> {
        self.f1.in_full(self.threads, &self.problem.geometries(), x)
    }

    /// f1 at the present x.
    pub fn value(&self) -> f64 {
        self.at_zero.0 + 0.5 * (vector::dot(&self.x, &self.at_zero.1) + vector::dot(&self.x, &self.gradient))
    }

    /// The Hessian of f1 times d, unless f1 is linear. It is a difference of gradients over the size of x.
    fn curvature_along(&self, d: &[f64]) -> Result<Option<Buffer>> {
        if matches!(self.problem.f1, Some(F1::Linear(_))) {
            return Ok(None);
        }
        let scale = (vector::norm(&self.x) / vector::norm(d)).max(1.0);
        let gradient = self.f1_at(&vector::combine([(scale, d)]))?.1;
        Ok(Some(vector::combine([(scale.recip(), &gradient), (-scale.recip(), &self.at_zero.1)])))
    }

    /// Each piece's part of Kd.
    fn apply<'d>(&self, d: &'d [f64]) -> Result<Vec<Part<'d>>> {
        let variables = self.variables(d);
        let part = |piece: &Piece<'_>| match piece.function {
            Function::Own(k, _) => Ok(Part::Variable(&d[self.places[k].clone()])),
            Function::Term(posed) => posed.map.apply(self.threads, &variables).map(Part::Image),
        };
        self.pieces.iter().map(part).collect()
    }

    /// Adds to a gradient the adjoint, in the metric, of one piece's part of an array.
    pub fn add_adjoint(&self, piece: &Piece<'_>, part: impl Iterator<Item = f64>, gradient: &mut [f64]) -> Result<()> {
        let weighted = part.zip(&self.metric[piece.range.clone()]).map(|(v, weight)| weight * v);
        match piece.function {
            Function::Own(k, _) => {
                gradient[self.places[k].clone()].iter_mut().zip(weighted).for_each(|(sum, y)| *sum += y)
            }
            Function::Term(posed) => {
                let mut y = Buffer::dirty(piece.range.len());
                y.iter_mut().zip(weighted).for_each(|(y, weighted)| *y = weighted);
                for block in &posed.map.blocks {
                    let adjoint = block.dense_adjoint(self.threads, &y)?;
                    vector::add_scaled(&mut gradient[self.places[block.variable].clone()], 1.0, &adjoint);
                }
            }
        }
        Ok(())
    }

    /// ‖a − b‖ over some of the arguments.
    pub fn distance(&self, range: Range<usize>, a: &[f64], b: &[f64]) -> f64 {
        vector::weighted_distance(&self.metric[range.clone()], &a[range.clone()], &b[range])
    }

    /// The length of a gradient, in the units of the variables.
    pub fn slope(&self, gradient: &[f64]) -> f64 {
        let of_variable = |(place, unit): (&Range<usize>, &f64)| unit * vector::norm(&gradient[place.clone()]);
        self.places.iter().zip(self.units).map(of_variable).fold(0.0, f64::hypot)
    }

    /// Moves x towards the minimiser for v = 2z − s, and gives ‖Kx − z‖ there.
    pub fn tie(&mut self, s: &[f64], z: &[f64]) -> Result<f64> {
        let all = 0..s.len();
        let mut downhill = vector::combine([(-1.0, &self.gradient)]);
        for piece in &self.pieces {
            let [s, z, image] = [s, z, &self.image].map(|all| &all[piece.range.clone()]);
            self.add_adjoint(
                piece,
                s.iter().zip(z).zip(image).map(|((s, z), image)| 2.0 * z - s - image),
                &mut downhill,
            )?;
        }
        let mut direction = Buffer::zeros(self.x.len());
        let (mut progress, mut kept) = (self.slope(&downhill).powi(2), 0.0);
        for _ in 0..MOST_STEPS {
            for (place, unit) in self.places.iter().zip(self.units) {
                let own = direction[place.clone()].iter_mut().zip(&downhill[place.clone()]);
                own.for_each(|(direction, downhill)| *direction = unit * unit * downhill + kept * *direction);
            }
            if progress == 0.0 {
                break;
            }
            self.products += 1;
            let (change, bend) = (self.apply(&direction)?, self.curvature_along(&direction)?);
            let of_f1 = bend.as_ref().map_or(0.0, |bend| vector::dot(bend, &direction));
            let parts = || self.pieces.iter().zip(change.iter().map(Part::values));
            let square = |(piece, part): (&Piece<'_>, &[f64])| {
                vector::sum_pairs(part, &self.metric[piece.range.clone()], |d, w| w * d * d)
            };
            let length = progress / (of_f1 + parts().map(square).sum::<f64>());
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            vector::add_scaled(&mut self.x, length, &direction);
            for (piece, part) in parts() {
                vector::add_scaled(&mut self.image[piece.range.clone()], length, part);
                self.add_adjoint(piece, part.iter().map(|change| -length * change), &mut downhill)?;
            }
            if let Some(bend) = &bend {
                vector::add_scaled(&mut self.gradient, length, bend);
                vector::add_scaled(&mut downhill, -length, bend);
            }
            let next = self.slope(&downhill).powi(2);
            let apart = self.distance(all.clone(), &self.image, z);
            if (length * next).sqrt() <= ACCURACY * apart {
                return Ok(apart);
            }
            (progress, kept) = (next, next / progress);
        }
        Ok(self.distance(all, &self.image, z))
    }
}
