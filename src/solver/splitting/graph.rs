//! The map K from the variables to the arguments of the pieces, and the step that ties the two together.
//!
//! That step minimises f1(x) + ½‖Kx + b − v‖², by conjugate gradients from the last x. Sums, picks and reshapings give KᵀK few
//! distinct eigenvalues, and it then takes as many steps.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::maps::block_row::Block;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::posed::Posed;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;
use crate::solver::f1::{F1, Smooth};
use crate::solver::problem::Problem;
use crate::solver::splitting::piece::{Function, Piece};
use crate::solver::splitting::preconditioner::ProductInverse;

/// Conjugate gradients end when their next step would be below this share of ‖Kx − z‖, or after so many.
const ACCURACY: f64 = 0.1;
const MOST_STEPS: usize = 30;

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
    /// For each variable.
    inverses: Vec<Option<ProductInverse>>,
    pub x: Buffer,
    /// The constant b in the arguments, and the arguments Kx + b.
    pub offset: Buffer,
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
        let (units, gradient) = (&envelopes.units, zero.clone());
        let mut offset = Buffer::zeros(metric.len());
        for piece in &pieces {
            if let Function::Term(Posed { offset: Some(own), .. }) = piece.function {
                offset[piece.range.clone()].copy_from_slice(own);
            }
        }
        let image = offset.clone();
        let inverses = problem
            .geometries()
            .into_iter()
            .enumerate()
            .map(|variable| ProductInverse::new(threads, variable, &pieces));
        let inverses = inverses.collect::<Result<_>>()?;
        let at_zero = (0.0, zero.clone());
        let mut graph = Self {
            threads,
            problem,
            f1,
            units,
            pieces,
            metric,
            places,
            inverses,
            x,
            offset,
            image,
            gradient,
            at_zero,
            products: 0,
        };
        graph.at_zero = graph.f1_at(&zero)?;
        graph.gradient = graph.f1_at(&graph.x)?.1;
        for (range, part) in graph.apply(&graph.x)? {
            vector::add_scaled(&mut graph.image[range], 1.0, &part);
        }
        graph.copy_direct();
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

    /// The parts of Kd that take a map, with their places among the arguments.
    fn apply(&self, d: &[f64]) -> Result<Vec<(Range<usize>, Buffer)>> {
        let variables = self.variables(d);
        let part = |piece: &Piece<'_>| {
            Some(piece.mapped()?.map.apply(self.threads, &variables).map(|part| (piece.range.clone(), part)))
        };
        self.pieces.iter().filter_map(part).collect()
    }

    /// Brings the direct arguments up to x.
    fn copy_direct(&mut self) {
        for (k, range) in self.pieces.iter().filter_map(|piece| Some((piece.direct?, piece.range.clone()))) {
            let given = self.x[self.places[k].clone()].iter().zip(&self.offset[range.clone()]);
            self.image[range].iter_mut().zip(given).for_each(|(image, (x, b))| *image = x + b);
        }
    }

    /// What the direct pieces add to KᵀK, which is a number for each variable.
    fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![0.0; self.places.len()];
        for piece in &self.pieces {
            piece.direct.into_iter().for_each(|k| diagonal[k] += self.metric[piece.range.start]);
        }
        diagonal
    }

    /// Adds to a gradient the adjoint, in the metric, of one piece's part of an array. The sum is yet to be symmetrised.
    pub fn add_adjoint(&self, piece: &Piece<'_>, part: impl Iterator<Item = f64>, gradient: &mut [f64]) -> Result<()> {
        if let Some(k) = piece.direct {
            let weight = self.metric[piece.range.start];
            gradient[self.places[k].clone()].iter_mut().zip(part).for_each(|(sum, v)| *sum += weight * v);
            return Ok(());
        }
        let mut y = Buffer::dirty(piece.range.len());
        y.iter_mut().zip(part.zip(&self.metric[piece.range.clone()])).for_each(|(y, (v, weight))| *y = weight * v);
        let add = |block: &Block<'_>| {
            block.action.add_adjoint(
                self.threads,
                block.geometry,
                &y,
                &mut gradient[self.places[block.variable].clone()],
            )
        };
        piece.mapped().iter().flat_map(|posed| &posed.map.blocks).try_for_each(add)
    }

    /// ‖a − b‖ over some of the arguments.
    pub fn distance(&self, range: Range<usize>, a: &[f64], b: &[f64]) -> f64 {
        vector::weighted_distance(&self.metric[range.clone()], &a[range.clone()], &b[range])
    }

    /// The length of a gradient in the units of the variables, after it has been symmetrised.
    pub fn slope(&self, gradient: &mut [f64]) -> f64 {
        let mut length: f64 = 0.0;
        for ((variable, place), unit) in self.problem.variables.iter().zip(&self.places).zip(self.units) {
            let own = &mut gradient[place.clone()];
            variable.geometry.symmetrise(own);
            length = length.hypot(unit * vector::norm(own));
        }
        length
    }

    /// Moves x towards the minimiser for v = 2z − s, and gives ‖Kx + b − z‖ there.
    pub fn tie(&mut self, s: &[f64], z: &[f64]) -> Result<f64> {
        let mut downhill = vector::combine([(-1.0, &self.gradient)]);
        for piece in &self.pieces {
            let [s, z, image] = [s, z, &self.image].map(|all| &all[piece.range.clone()]);
            let misfit = s.iter().zip(z).zip(image).map(|((s, z), image)| 2.0 * z - s - image);
            self.add_adjoint(piece, misfit, &mut downhill)?;
        }
        let mut direction = Buffer::zeros(self.x.len());
        let (mut shaped, mut progress) = self.preconditioned(&mut downhill);
        let mut kept = 0.0;
        let (mut apart, mut shortest) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..MOST_STEPS {
            for (place, unit) in self.places.iter().zip(self.units) {
                let own = direction[place.clone()].iter_mut().zip(&shaped.as_ref().unwrap_or(&downhill)[place.clone()]);
                own.for_each(|(direction, shaped)| *direction = unit * unit * shaped + kept * *direction);
            }
            let Some(length) = self.minimise_along(&direction, progress, &mut downhill)? else { break };
            // A length is the inverse of a curvature. Where that is only rounding, f1 falls along a line that no piece sees.
            shortest = shortest.min(length);
            if f64::EPSILON * length > shortest {
                return Err(Error::Numerical("the step between the proxes has no minimiser".into()));
            }
            let next;
            (shaped, next) = self.preconditioned(&mut downhill);
            let next_step = (length * next).sqrt();
            // The distance changes little from step to step, so it is measured again only when it may be the last.
            if next_step <= ACCURACY * apart {
                apart = self.distance_from(z);
                if next_step <= ACCURACY * apart {
                    return Ok(apart);
                }
            }
            (progress, kept) = (next, next / progress);
        }
        Ok(self.distance_from(z))
    }

    /// A gradient times the inverses of the products, if there are any; and its square under the whole preconditioner.
    fn preconditioned(&self, gradient: &mut [f64]) -> (Option<Buffer>, f64) {
        let square = self.slope(gradient).powi(2);
        if self.inverses.iter().all(Option::is_none) {
            return (None, square);
        }
        let (mut shaped, diagonal) = (Buffer::copy_of(gradient), self.diagonal());
        let mut square = 0.0;
        for (k, place) in self.places.iter().enumerate() {
            let own = &mut shaped[place.clone()];
            if let Some(inverse) = &self.inverses[k] {
                inverse.apply(self.threads, self.metric[inverse.weight_at] / diagonal[k], own);
            }
            square += self.units[k].powi(2) * vector::dot(own, &gradient[place.clone()]);
        }
        (Some(shaped), square.max(0.0))
    }

    fn distance_from(&mut self, z: &[f64]) -> f64 {
        self.copy_direct();
        self.distance(0..z.len(), &self.image, z)
    }

    /// Moves x to the minimum along d, where ⟨d, downhill⟩ is `progress`. Gives the multiple of d, unless there is none.
    fn minimise_along(&mut self, d: &[f64], progress: f64, downhill: &mut [f64]) -> Result<Option<f64>> {
        if progress == 0.0 {
            return Ok(None);
        }
        self.products += 1;
        let (diagonal, changes, bend) = (self.diagonal(), self.apply(d)?, self.curvature_along(d)?);
        let mut curvature = bend.as_ref().map_or(0.0, |bend| vector::dot(bend, d));
        for (place, weight) in self.places.iter().zip(&diagonal).filter(|(_, weight)| **weight > 0.0) {
            curvature += weight * vector::dot(&d[place.clone()], &d[place.clone()]);
        }
        for (range, change) in &changes {
            curvature += vector::sum_pairs(change, &self.metric[range.clone()], |d, weight| weight * d * d);
        }
        let length = progress / curvature;
        if !(length > 0.0 && length.is_finite()) {
            return Ok(None);
        }
        for (place, weight) in self.places.iter().zip(diagonal) {
            let moved = self.x[place.clone()].iter_mut().zip(&mut downhill[place.clone()]);
            for ((x, downhill), d) in moved.zip(&d[place.clone()]) {
                *x += length * d;
                *downhill -= length * weight * d;
            }
        }
        for (piece, (range, change)) in self.pieces.iter().filter(|piece| piece.direct.is_none()).zip(changes) {
            vector::add_scaled(&mut self.image[range], length, &change);
            self.add_adjoint(piece, change.iter().map(|change| -length * change), downhill)?;
        }
        if let Some(bend) = &bend {
            vector::add_scaled(&mut self.gradient, length, bend);
            vector::add_scaled(downhill, -length, bend);
        }
        Ok(Some(length))
    }
}
