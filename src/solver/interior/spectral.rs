//! The built-in convex functions of a spectrum, as matrix inequalities.
//!
//! A. Ben-Tal and A. Nemirovski, Lectures on modern convex optimization, 2001, section 4.2.

use std::f64::consts::SQRT_2;

use crate::linalg::geometry::{Geometry, Structure};
use crate::loss::variable::Variable;
use crate::options::values::PenaltyKind;
use crate::penalty::convex::joined::NO_BOX;
use crate::solver::interior::expression::{Builder, Expression};
use crate::solver::interior::program::{Cone, upper_triangle};

/// What in a variable's f2 + h has no such form, if anything.
pub fn obstacle(function: &Variable<'_>, max_rank: usize) -> Option<String> {
    use PenaltyKind::{Fantope, LogDet, Nuclear, NuclearBall, Simplex, SpectralBall, SpectralNorm};
    let Variable { geometry, terms, .. } = function;
    let has_form = |kind: &PenaltyKind| {
        [Nuclear, NuclearBall, SpectralNorm, SpectralBall, Simplex, Fantope, LogDet].contains(kind)
    };
    if let Some(kind) = terms.penalty.map(|penalty| penalty.kind()).filter(|kind| !has_form(kind)) {
        return Some(format!("the penalty {}", kind.name()));
    }
    let is_capped =
        geometry.structure() != Structure::General && max_rank.min(terms.max_rank) < geometry.spectrum_length();
    let obstacles = [
        (function.has_callbacks(), "a callback f2 or h"),
        (function.weighted_nuclear().is_some(), "a weight for each singular value"),
        (terms.tau.is_some(), "the term tau"),
        (is_capped, "a rank cap"),
        (geometry.blocks.len() > 1, "a grid of blocks"),
    ];
    obstacles.into_iter().find(|obstacle| obstacle.0).map(|obstacle| obstacle.1.into())
}

/// Whether a variable's f2 + h needs any cone on its spectrum.
pub fn needs_cone(function: &Variable<'_>) -> bool {
    function.terms.penalty.is_some() || function.terms.nonnegative || function.bounds != NO_BOX
}

/// The doubles of a matrix with this structure, from new unknowns.
pub fn unknown_matrix(builder: &mut Builder, geometry: &Geometry) -> Vec<Expression> {
    if !geometry.has_eigenvalues() {
        return (0..geometry.length()).map(|_| builder.unknown()).collect();
    }
    let side = geometry.shape().0;
    Hermitian::unknown(builder, side, false, geometry.is_complex()).doubles()
}

/// A symmetric or Hermitian matrix of expressions.
#[derive(Clone)]
struct Hermitian {
    side: usize,
    is_diagonal: bool,
    is_complex: bool,
    /// The real and imaginary parts at each of its places.
    entries: Vec<[Expression; 2]>,
}

impl Hermitian {
    fn new(
        side: usize,
        is_diagonal: bool,
        is_complex: bool,
        mut entry: impl FnMut(usize, usize) -> [Expression; 2],
    ) -> Self {
        let mut matrix = Self { side, is_diagonal, is_complex, entries: Vec::new() };
        matrix.entries = matrix.places().into_iter().map(|(row, col)| entry(row, col)).collect();
        matrix
    }

    /// Its diagonal, or its upper triangle.
    fn places(&self) -> Vec<(usize, usize)> {
        if self.is_diagonal { (0..self.side).map(|k| (k, k)).collect() } else { upper_triangle(self.side).collect() }
    }

    fn unknown_entry(builder: &mut Builder, is_complex: bool, row: usize, col: usize) -> [Expression; 2] {
        [builder.unknown(), if is_complex && row != col { builder.unknown() } else { Expression::default() }]
    }

    fn unknown(builder: &mut Builder, side: usize, is_diagonal: bool, is_complex: bool) -> Self {
        Self::new(side, is_diagonal, is_complex, |row, col| Self::unknown_entry(builder, is_complex, row, col))
    }

    /// A matrix with the spectrum of these doubles: for singular values, with their negatives too.
    fn with_spectrum_of(geometry: &Geometry, doubles: &[Expression]) -> Self {
        let ((rows, cols), is_complex) = (geometry.shape(), geometry.is_complex());
        let entry = |row: usize, col: usize| match is_complex {
            true => [0, 1].map(|part| doubles[2 * (row + rows * col) + part].clone()),
            false => [doubles[row + rows * col].clone(), Expression::default()],
        };
        let symmetric_part = |row: usize, col: usize| {
            let (upper, lower) = (entry(row, col), entry(col, row));
            [0, 1].map(|part| Expression::sum([(0.5, &upper[part]), ([0.5, -0.5][part], &lower[part])]).merged())
        };
        let dilation = |row: usize, col: usize| {
            if row < rows && col >= rows { entry(row, col - rows) } else { Default::default() }
        };
        match geometry.structure() {
            Structure::General => Self::new(rows * cols, true, false, |k, _| entry(k, 0)),
            Structure::Symmetric | Structure::Hermitian => Self::new(rows, false, is_complex, symmetric_part),
            _ => Self::new(rows + cols, false, is_complex, dilation),
        }
    }

    /// One part of any entry of a full one.
    fn part(&self, row: usize, col: usize, part: usize) -> Expression {
        let (low, high) = (row.min(col), row.max(col));
        self.entries[high * (high + 1) / 2 + low][part].times(if part == 1 && row > col { -1.0 } else { 1.0 })
    }

    /// A full one, as it is stored.
    fn doubles(&self) -> Vec<Expression> {
        let (side, parts) = (self.side, 1 + usize::from(self.is_complex));
        (0..parts * side * side).map(|k| self.part(k / parts % side, k / parts / side, k % parts)).collect()
    }

    /// factor·self + shift·I.
    fn shifted(&self, factor: f64, shift: &Expression) -> Self {
        let mut entries = self.entries.iter();
        Self::new(self.side, self.is_diagonal, self.is_complex, |row, col| {
            let mut entry = entries.next().expect("it has each place").each_ref().map(|part| part.times(factor));
            if row == col {
                entry[0].add(1.0, shift);
            }
            entry
        })
    }

    fn trace(&self) -> Expression {
        let diagonal = self.places().into_iter().zip(&self.entries).filter(|((row, col), _)| row == col);
        Expression::sum(diagonal.map(|(_, entry)| (1.0, &entry[0])))
    }

    /// Requires it to be semidefinite, at the cost −weight·log det. A complex A + iB is so if [A, −B; B, A] is.
    fn require_semidefinite(&self, builder: &mut Builder, weight: f64) {
        if self.is_diagonal || self.side == 1 {
            return builder
                .require(Cone::Nonnegative(weight), self.entries.iter().map(|entry| entry[0].clone()).collect());
        }
        let (n, copies) = (self.side, 1 + usize::from(self.is_complex));
        let row = |(row, col): (usize, usize)| match row < n && col >= n {
            true => self.part(row, col - n, 1).times(-SQRT_2),
            false => self.part(row % n, col % n, 0).times(if row == col { 1.0 } else { SQRT_2 }),
        };
        builder.require(
            Cone::Semidefinite(copies * n, weight / copies as f64),
            upper_triangle(copies * n).map(row).collect(),
        );
    }

    /// Requires its eigenvalues to be at most `bound`, or for a `sign` of −1 at least its negative.
    fn require_at_most(&self, builder: &mut Builder, sign: f64, bound: &Expression) {
        self.shifted(-sign, bound).require_semidefinite(builder, 0.0);
    }
}

/// An upper bound on the nuclear norm, which can be made tight.
fn nuclear_norm(builder: &mut Builder, geometry: &Geometry, matrix: &Hermitian) -> Expression {
    let (rows, is_complex) = (geometry.shape().0, matrix.is_complex);
    let mut entries = matrix.entries.iter().cloned();
    let mut own = || entries.next().expect("it has each place");
    if geometry.has_singular_values() {
        let bordered =
            Hermitian::new(matrix.side, false, is_complex, |row, col| match (own(), row < rows && col >= rows) {
                (entry, true) => entry,
                (_, false) => Hermitian::unknown_entry(builder, is_complex, row, col),
            });
        bordered.require_semidefinite(builder, 0.0);
        return bordered.trace().times(0.5);
    }
    // It is the positive part less the negative one.
    let positive = Hermitian::unknown(builder, matrix.side, matrix.is_diagonal, is_complex);
    let mut negative = positive.clone();
    for entry in &mut negative.entries {
        entry.iter_mut().zip(own()).for_each(|(part, own)| part.add(-1.0, &own));
    }
    [&positive, &negative].iter().for_each(|part| part.require_semidefinite(builder, 0.0));
    Expression::sum([(1.0, &positive.trace()), (1.0, &negative.trace())])
}

/// Adds a variable's f2 + h of the matrix with these doubles.
pub fn add_function(builder: &mut Builder, function: &Variable<'_>, doubles: &[Expression]) {
    let Variable { geometry, terms, bounds: (lower, upper), .. } = function;
    let matrix = Hermitian::with_spectrum_of(geometry, doubles);
    let seen = || if geometry.has_eigenvalues() { matrix.doubles() } else { doubles.to_vec() };
    if terms.ridge > 0.0 {
        builder.require(Cone::Squares, seen().iter().map(|double| double.times(terms.ridge.sqrt())).collect());
    }
    if terms.radius.is_finite() {
        builder.require(Cone::SecondOrder, [vec![terms.radius.into()], seen()].concat());
    }

    let (kind, weight) = terms.penalty.map_or((None, 0.0), |penalty| (Some(penalty.kind()), penalty.weight()));
    let has_cone =
        matches!(kind, Some(PenaltyKind::Simplex | PenaltyKind::Fantope | PenaltyKind::LogDet)) || terms.nonnegative;
    let is_semidefinite = has_cone || (*lower >= 0.0 && !geometry.has_singular_values());
    // The negatives of singular values need no bound of their own.
    let signs = &[1.0, -1.0][..if is_semidefinite || geometry.has_singular_values() { 1 } else { 2 }];
    if has_cone {
        matrix.require_semidefinite(builder, if kind == Some(PenaltyKind::LogDet) { weight } else { 0.0 });
    }
    if upper.is_finite() {
        matrix.require_at_most(builder, 1.0, &(*upper).into());
    }
    if lower.is_finite() && !geometry.has_singular_values() && !(has_cone && *lower <= 0.0) {
        matrix.require_at_most(builder, -1.0, &(-lower).into());
    }
    let nuclear =
        |builder: &mut Builder| if is_semidefinite { matrix.trace() } else { nuclear_norm(builder, geometry, &matrix) };
    match kind {
        Some(PenaltyKind::Nuclear) if weight > 0.0 => {
            let norm = nuclear(builder);
            builder.objective.add(weight, &norm);
        }
        Some(PenaltyKind::NuclearBall) => {
            let norm = nuclear(builder);
            builder.require(Cone::Nonnegative(0.0), vec![norm.times(-1.0).plus(weight)]);
        }
        Some(PenaltyKind::SpectralNorm) if weight > 0.0 => {
            let norm = builder.unknown();
            builder.objective.add(weight, &norm);
            signs.iter().for_each(|&sign| matrix.require_at_most(builder, sign, &norm));
        }
        Some(PenaltyKind::SpectralBall) => {
            signs.iter().for_each(|&sign| matrix.require_at_most(builder, sign, &weight.into()))
        }
        Some(PenaltyKind::Simplex | PenaltyKind::Fantope) => {
            builder.require(Cone::Zero, vec![matrix.trace().plus(-weight)])
        }
        _ => {}
    }
    if kind == Some(PenaltyKind::Fantope) {
        matrix.require_at_most(builder, 1.0, &1.0.into());
    }
}
