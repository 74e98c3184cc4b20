//! The rounds of ADMM, as an iteration on one array s.
//!
//! Kx here includes the constant b. z = prox(s), and y = ρw(s − z) is a subgradient there. Then x minimises f1(x) + ½‖Kx − (2z − s)‖², and s moves along
//! Kx − z. That is the primal residual, and Kᵀ of it is the dual one. It never grows in a plain round, so an accelerated one
//! that lets it grow is undone.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::iterative::anderson::Anderson;
use crate::linalg::vector;
use crate::loss::start::Start;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::landing::{Found, Origin};
use crate::solver::run::Run;
use crate::solver::splitting::graph::Graph;
use crate::solver::splitting::piece::Function;

/// The multiple of Kx − z that s moves by. Any below 2 converges.
const RELAXATION: f64 = 1.6;
/// ρ is reconsidered after this many rounds, and later after a share of those so far, so that it changes ever more seldom.
const FIRST_EPOCH: u64 = 5;
const EPOCH_SHARE: u64 = 4;
/// It changes by no less than the first factor, since each change loses the acceleration, and by no more than the second.
const CHANGES: (f64, f64) = (2.0, 100.0);
/// A piece's change is within this factor of that of the whole. Where its z or its y stands still, it shows no ratio.
const OWN_CHANGE: f64 = 2.0;

/// The state of the method.
pub(super) struct Rounds<'a> {
    graph: Graph<'a>,
    s: Buffer,
    z: Buffer,
    /// The root of the metric.
    roots: Vec<f64>,
    anderson: Anderson,
    /// ‖z − b‖, as it was when the epoch began.
    size: f64,
    /// ‖Kx − z‖, and whether the last round let it grow.
    apart: f64,
    has_grown: bool,
    /// z and s − z where the epoch began, and the round that it began after.
    epoch: (Buffer, Buffer),
    epoch_began: u64,
    /// The rounds so far.
    pub count: u64,
    /// The objective at x and z, which do not yet agree.
    pub objective: f64,
}

impl<'a> Rounds<'a> {
    pub fn new(graph: Graph<'a>) -> Self {
        let (s, zero) = (graph.image.clone(), Buffer::zeros(graph.image.len()));
        Self {
            roots: graph.metric.iter().map(|weight| weight.sqrt()).collect(),
            graph,
            epoch: (s.clone(), zero),
            z: s.clone(),
            s,
            anderson: Anderson::default(),
            size: 0.0,
            apart: f64::INFINITY,
            has_grown: false,
            epoch_began: 0,
            count: 0,
            objective: f64::NAN,
        }
    }

    /// The products with the maps so far.
    pub fn products(&self) -> u64 {
        self.graph.products
    }

    /// The rank of the first piece.
    pub fn rank(&self) -> usize {
        self.graph.pieces[0].rank()
    }

    /// One round.
    pub fn round(&mut self, run: &Run<'_>) -> Result<()> {
        if self.count > 0 {
            self.advance();
        }
        self.count += 1;
        let Self { graph, s, z, .. } = self;
        let mut of_pieces = 0.0;
        for piece in &mut graph.pieces {
            let range = piece.range.clone();
            of_pieces +=
                piece.prox(&run.context.threads, &s[range.clone()], &graph.metric[range.clone()], &mut z[range])?;
        }
        let apart = graph.tie(s, z)?;
        if self.count <= FIRST_EPOCH || self.count == self.epoch_began + 1 {
            self.size = graph.distance(0..z.len(), z, &graph.offset);
        }
        self.objective = self.graph.value() + of_pieces;
        self.has_grown = self.anderson.has_leapt() && (apart > self.apart || apart.is_nan());
        self.apart = apart;
        Ok(())
    }

    /// Moves s, or begins a new epoch.
    fn advance(&mut self) {
        if self.has_grown
            && let Some(plain) = self.anderson.retreat()
        {
            self.s = plain;
            return;
        }
        if self.count >= self.epoch_began + FIRST_EPOCH.max(self.epoch_began / EPOCH_SHARE) && self.adapt_rho() {
            return;
        }
        let Self { graph, z, roots, .. } = self;
        self.anderson.advance(&mut self.s, self.apart, |run, s, [value, residual]| {
            let moves = graph.image[run.clone()].iter().zip(&z[run.clone()]).map(|(image, z)| image - z);
            let given = moves.zip(s.iter().zip(&roots[run]));
            for ((value, residual), (apart, (s, root))) in value.iter_mut().zip(residual).zip(given) {
                *value = s + RELAXATION * apart;
                *residual = root * apart;
            }
        });
    }

    /// Makes each ρ about the ratio of how far y and z have moved in the epoch (Applegate and others, Practical large-scale
    /// linear programming using primal-dual hybrid gradient, 2021). Says whether any has changed.
    fn adapt_rho(&mut self) -> bool {
        self.epoch_began = self.count;
        let shift = vector::combine([(1.0, &self.s), (-1.0, &self.z)]);
        let (first_z, first_shift) = std::mem::replace(&mut self.epoch, (self.z.clone(), shift));
        let graph = &self.graph;
        let ratio = |range: Range<usize>| {
            let ratio =
                graph.distance(range.clone(), &self.epoch.1, &first_shift) / graph.distance(range, &self.z, &first_z);
            if ratio.is_nan() { 1.0 } else { ratio }
        };
        let whole = ratio(0..self.s.len()).clamp(CHANGES.1.recip(), CHANGES.1);
        let own = |range| ratio(range).clamp(whole / OWN_CHANGE, whole * OWN_CHANGE);
        let factors: Vec<f64> = graph.pieces.iter().map(|piece| own(piece.range.clone())).collect();
        if factors.iter().all(|&factor| factor < CHANGES.0 && factor > CHANGES.0.recip()) {
            return false;
        }
        let Graph { pieces, metric, image, .. } = &mut self.graph;
        for (piece, factor) in pieces.iter_mut().zip(factors) {
            vector::scale(&mut metric[piece.range.clone()], factor);
            vector::scale(&mut self.roots[piece.range.clone()], factor.sqrt());
            vector::scale(&mut self.epoch.1[piece.range.clone()], factor.recip());
        }
        self.s = vector::combine([(1.0, image), (1.0, &self.epoch.1)]);
        self.anderson = Anderson::default();
        true
    }

    /// ‖Kx − z‖ over ‖z‖.
    pub fn primal_error(&self) -> f64 {
        self.apart / self.size
    }

    /// The dual residual, over the steepest of the gradients that cancel in it.
    pub fn dual_error(&self) -> Result<f64> {
        let graph = &self.graph;
        let mut residual = Buffer::zeros(graph.x.len());
        let mut steepest = graph.slope(&mut graph.gradient.clone());
        for piece in &graph.pieces {
            let [s, z, image] = [&self.s, &self.z, &graph.image].map(|all| &all[piece.range.clone()]);
            graph.add_adjoint(piece, image.iter().zip(z).map(|(image, z)| image - z), &mut residual)?;
            let mut own = Buffer::zeros(graph.x.len());
            graph.add_adjoint(piece, s.iter().zip(z).map(|(s, z)| s - z), &mut own)?;
            steepest = steepest.max(graph.slope(&mut own));
        }
        Ok(graph.slope(&mut residual) / steepest)
    }

    /// The variables and the multipliers of the last round.
    pub fn found(&self) -> Found {
        let Graph { pieces, metric, places, x, .. } = &self.graph;
        let starts = places.iter().map(|place| Start::Dense(Buffer::copy_of(&x[place.clone()]))).collect();
        let multiplier = |range: Range<usize>| {
            let mut y = vector::combine([(1.0, &self.s[range.clone()]), (-1.0, &self.z[range.clone()])]);
            y.iter_mut().zip(&metric[range]).for_each(|(y, weight)| *y *= weight);
            y
        };
        let of_terms = pieces.iter().filter(|piece| matches!(piece.function, Function::Term(_)));
        Found {
            starts,
            multipliers: of_terms.map(|piece| multiplier(piece.range.clone())).collect(),
            origin: Origin::FirstOrder,
        }
    }
}
