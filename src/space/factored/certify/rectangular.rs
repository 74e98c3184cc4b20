//! The singular values of N, through NNᵀ on the matrix's shorter side. As in the search, U is the short factor.
//!
//! A complex NN* is taken as a real operator on (real, imaginary) pairs, in which each eigenvalue appears twice.

use std::borrow::Cow;

use faer::{Accum, Mat, MatMut, MatRef};

use crate::error::Result;
use crate::linalg::dense::complex;
use crate::linalg::dense::product::{gram, multiply, product};
use crate::linalg::dense::sturm::values_above;
use crate::linalg::field::Field;
use crate::linalg::geometry::Orientation;
use crate::linalg::iterative::joint_lanczos::proves_none_above;
use crate::linalg::iterative::lanczos::{Above, Operator, largest_eigenvalue};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::gradient::Gradient;
use crate::penalty::subgradient::Tail;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::certify::normal::{Decisive, Effort, Excess, LARGEST_DECOMPOSED, NormalPart};
use crate::space::factored::point::FactoredPoint;

/// Up to this side, forming NNᵀ by wide blocks costs about as much as a hundred products with one vector.
const QUICK_TO_DECOMPOSE: usize = 700;
/// The steps of a Lanczos search that is not cut short by luck.
const TYPICAL_SEARCH: f64 = 60.0;
/// Making NNᵀ tridiagonal takes as long as this many scattered multiply-adds, times the cube of its side.
const REDUCTION_COST: f64 = 0.3;

pub(crate) struct RectangularNormal<'s> {
    threads: &'s Threads,
    gradient: &'s dyn Gradient,
    orientation: Orientation,
    field: Field,
    /// U, and GV, each by its span over the reals.
    u: Cow<'s, Panel>,
    image: Panel,
    /// ‖G‖. N is divided by it, so that no power of it overflows.
    scale: f64,
    scale_is_exact: bool,
}

impl<'s> RectangularNormal<'s> {
    /// N at a point, given `image` = GV.
    pub fn new(
        threads: &'s Threads,
        field: Field,
        orientation: Orientation,
        point: &'s FactoredPoint<'_>,
        image: Panel,
    ) -> Self {
        let at = &*point.at;
        let (u, _) = point.x.factors(orientation);
        Self {
            threads,
            gradient: &*at.f1.gradient,
            orientation,
            field,
            u: field.real_span(threads, u),
            image: if field == Field::Real { image } else { field.real_span(threads, &image).into_owned() },
            scale: at.gradient_norm,
            scale_is_exact: at.norm_is_exact,
        }
    }

    fn side(&self) -> usize {
        self.u.rows()
    }

    /// NNᵀx/‖G‖² = (I − UUᵀ)(GGᵀ − GV(GV)ᵀ)(I − UUᵀ)x/‖G‖², which never touches the long factor.
    fn gram_times(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut projected = x.to_vec();
        self.u.subtract_outer(x, &mut projected);
        vector::scale(&mut projected, self.scale.recip());
        let mut image = self.gradient.gram_times_vector(self.threads, self.orientation, &projected)?;
        self.image.subtract_outer(&projected, &mut image);
        vector::scale(&mut image, self.scale.recip());
        self.u.subtract_outer(&image.clone(), &mut image);
        Ok(image)
    }

    /// The same, for a block.
    fn gram_times_block(&self, block: &Panel) -> Result<Panel> {
        let threads = self.threads;
        let less = |mut from: Panel, basis: &Panel, along: &Panel| {
            from.multiply(threads, Accum::Add, basis.view(), (-basis.inner(threads, along)).as_ref());
            from
        };
        let unit = vec![self.scale.recip(); block.cols()];
        let projected = less(block.clone(), &self.u, block).scaled(&unit);
        let image = less(self.gradient.gram_times(threads, self.orientation, &projected)?, &self.image, &projected);
        Ok(less(image.clone(), &self.u, &image).scaled(&unit))
    }

    /// The excess over `threshold`, for these eigenvalues of the scaled NNᵀ.
    fn excess(&self, eigenvalues: &[f64], threshold: f64) -> f64 {
        let square = |value: &f64| (self.scale * value.max(0.0).sqrt() - threshold).max(0.0).powi(2);
        (eigenvalues.iter().map(square).sum::<f64>() / self.field.doubles() as f64).sqrt()
    }

    /// An upper bound on the excess over `threshold`, from what a search found.
    fn excess_bound(&self, found: &Above, threshold: f64) -> f64 {
        let level = threshold / self.scale;
        // The excess of any eigenvalues that are at most `top`.
        let spread = |top: f64| match (top > level * level, self.scale_is_exact) {
            (false, _) => 0.0,
            (true, _) if top.is_infinite() => f64::INFINITY,
            // Their roots lose the share level/√top or more to the threshold, and they sum to at most 1.
            (true, true) => self.scale * (1.0 - level / top.sqrt()),
            (true, false) => self.scale * (top.sqrt() - level) * (self.side() as f64).sqrt(),
        };
        // The excess is Lipschitz in the eigenvalues, with constant 1/(2·level) (Hoffman and Wielandt).
        let coupling = if found.error > 0.0 { self.scale * found.error / (2.0 * level) } else { 0.0 };
        let itemised = self.excess(&found.values, threshold).hypot(spread(found.rest)) + coupling;
        itemised.min(spread(vector::largest(&found.values).max(found.rest) + found.error))
    }
}

impl NormalPart for RectangularNormal<'_> {
    fn crude_bound(&self, tail: Tail) -> f64 {
        let is_zero = self.scale == 0.0 || self.u.cols() == self.side();
        let bound = if self.scale_is_exact { self.scale } else { f64::INFINITY };
        if is_zero || bound <= tail.high { 0.0 } else { bound }
    }

    fn search(
        &self,
        tail: Tail,
        decisive: &mut Decisive<'_>,
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<Excess> {
        let level = (tail.high / self.scale).powi(2);
        // Only a stored gradient has its norm, and only its products with a block are that cheap.
        let is_first_look = effort.slack.is_none() && effort.budget.is_open() && self.scale_is_exact;
        if is_first_look
            && proves_none_above(&|block| self.gram_times_block(block), (self.side(), level), effort.budget, random)?
        {
            return Ok(Excess { at_least: 0.0, at_most: 0.0, directions: Vec::new() });
        }
        let mut decisive = |values: &[f64]| decisive(self.excess(values, tail.high), values.len());
        // The inverse of the spread in `excess_bound`.
        let sufficient = |slack: f64| match self.scale_is_exact {
            true => level / (1.0 - (slack / self.scale).min(0.5)).powi(2),
            false => (level.sqrt() + slack / self.scale / (self.side() as f64).sqrt()).powi(2),
        };
        let operator: &mut Operator<'_> = &mut |x| self.gram_times(x);
        let found = effort.eigenvalues_above((operator, self.side()), level, sufficient, &mut decisive, random)?;
        Ok(Excess {
            at_least: self.excess(&found.values, tail.high),
            at_most: self.excess_bound(&found, tail.high),
            directions: found.vectors,
        })
    }

    fn is_small(&self) -> bool {
        self.side() <= LARGEST_DECOMPOSED
    }

    fn is_quick_to_decompose(&self) -> bool {
        self.scale_is_exact && self.side() <= QUICK_TO_DECOMPOSE
    }

    fn is_quicker_to_decompose(&self) -> bool {
        let reduction = REDUCTION_COST * (self.side() as f64).powi(3);
        self.is_small() && self.gradient.gram_cost(self.threads, self.orientation, reduction) <= TYPICAL_SEARCH
    }

    fn exact_excess(&self, tail: Tail) -> Result<f64> {
        let threads = self.threads;
        let mut h = self.gradient.gram(threads, self.orientation, self.side(), self.scale.recip())?;
        // Squaring hides singular values below √ε·‖G‖, so every eigenvalue is raised by its rounding error.
        let rounding = 4.0 * f64::EPSILON * h.diagonal().column_vector().sum();
        let image = self.image.scaled(&vec![self.scale.recip(); self.image.cols()]);
        h -= gram(threads, image.view());
        project_out(threads, h.as_mut(), self.u.view());
        project_out(threads, h.transpose_mut(), self.u.view());
        let h = Mat::from_fn(self.side(), self.side(), |i, j| 0.5 * (h[(i, j)] + h[(j, i)]));
        let level = (tail.high / self.scale).powi(2) - rounding;
        let raised: Vec<f64> = values_above(h.as_ref(), level)?.iter().map(|value| value + rounding).collect();
        Ok(self.excess(&raised, tail.high))
    }

    fn largest_value(&self, random: &mut Random) -> Result<f64> {
        Ok(self.scale * largest_eigenvalue(&mut |x| self.gram_times(x), self.side(), random)?.sqrt())
    }
}

/// matrix = (I − basis·basisᵀ)·matrix.
fn project_out(threads: &Threads, matrix: MatMut<'_, f64>, basis: MatRef<'_, f64>) {
    let along = -product(threads, basis.transpose(), matrix.as_ref());
    multiply(threads, matrix, Accum::Add, basis, along.as_ref());
}

/// Replaces G by G − N, plus the part of N above the tail's range.
pub(crate) fn cancel_singular_values(
    threads: &Threads,
    field: Field,
    x: &Spectral,
    tail: Tail,
    gradient: &mut [f64],
) -> Result<()> {
    let mut gradient = MatMut::from_column_major_slice_mut(gradient, x.u.rows(), x.v.rows() / field.doubles());
    let half = field.project_out(threads, gradient.as_ref(), x.u.view());
    let adjoint = field.project_out(threads, field.adjoint(half.as_ref()).as_ref(), x.v.view());
    drop(half);
    let is_wide = x.u.rows() <= x.v.rows();
    let mut cancelled = if is_wide { adjoint } else { field.adjoint(adjoint.as_ref()) };
    if cancelled.norm_l2() > tail.high {
        let eigen = field.eigen(&field.unpack(field.gram(threads, cancelled.as_ref()).as_ref()))?;
        let share = |value: &f64| if *value > tail.high * tail.high { tail.high / value.sqrt() } else { 1.0 };
        let shares: Vec<f64> = eigen.values.iter().map(share).collect();
        cancelled = field.times(threads, cancelled.as_ref(), complex::outer(&eigen.vectors, &shares).as_ref());
    }
    gradient -= if is_wide { field.adjoint(cancelled.as_ref()) } else { cancelled };
    Ok(())
}
