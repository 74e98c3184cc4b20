//! The subspace of a step on singular values.
//!
//! It lies on the matrix's shorter side, so everything here sees X transposed if it is tall: U is the short factor.
//! One pass of subspace iteration, Z·V, is joined by spare directions from block Lanczos.

use faer::{Accum, Mat, c64};

use crate::error::Result;
use crate::linalg::dense::decompose::Svd;
use crate::linalg::dense::field_qr::FieldQr;
use crate::linalg::dense::product::chosen_columns;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::memory::MemoryGuard;
use crate::space::factored::point::Extrapolation;
use crate::space::factored::step::search::{GradientStep, Ritz, SubspaceSearch};
use crate::space::factored::step::spare::{BLOCK, Request, Spare};

/// A step adds at most this many components, or doubles the rank.
const MOST_NEW: usize = 45;

pub(crate) struct RectangularSearch {
    /// The orientation in which X is wide.
    orientation: Orientation,
    field: Field,
    spare: Spare,
}

impl RectangularSearch {
    pub fn new(geometry: &Geometry) -> Self {
        let field = geometry.field();
        let spare = Spare::new(field.doubles() * geometry.spectrum_length());
        Self { orientation: Orientation::wide(geometry.shape()), field, spare }
    }

    /// W·V.
    fn anchor_image(&self, step: &GradientStep<'_, '_>) -> Panel {
        let y = &step.w.y.x;
        let (u, v) = y.factors(self.orientation);
        let mut image = u.scaled(&y.s);
        if let Some(Extrapolation { beta, previous, .. }) = &step.w.extrapolation {
            let (previous_u, previous_v) = previous.factors(self.orientation);
            let overlap =
                weighted_rows(-beta, &previous.s, self.field.inner(step.threads, previous_v.view(), v.view()));
            vector::scale(image.data_mut(), 1.0 + beta);
            self.field.add_mixed(step.threads, &mut image, previous_u, overlap.as_ref());
        }
        image
    }

    /// An orthonormal basis of Z·V and the spare directions, given W·V.
    fn basis(
        &mut self,
        step: &GradientStep<'_, '_>,
        mut image: Panel,
        memory: &mut MemoryGuard,
        random: &mut Random,
    ) -> Result<Panel> {
        let threads = step.threads;
        let rank = image.cols();
        let side = image.rows() / self.field.doubles();
        if Spare::most_returned(rank, BLOCK) >= side - rank {
            memory.require_width(side)?;
            return Ok(self.field.identity(side));
        }
        let (_, v) = step.w.y.x.factors(self.orientation);
        let gradient_image = step.w.f1().gradient.times(threads, self.orientation, v)?;
        vector::add_scaled(image.data_mut(), -step.t, gradient_image.data());
        let spare = self.spare_directions(step, gradient_image, random)?;
        let width = rank + spare.cols();
        memory.require_width(width)?;
        Ok(FieldQr::new(threads, self.field, Panel::joined(&[&image, &spare], width, random))?.into_q(threads))
    }

    /// The leading left singular vectors of N at W, roughly, given G·V.
    fn spare_directions(
        &mut self,
        step: &GradientStep<'_, '_>,
        mut image: Panel,
        random: &mut Random,
    ) -> Result<Panel> {
        let threads = step.threads;
        let y = &step.w.y.x;
        // G is scaled to about unit norm, so that its square cannot overflow.
        let unit = Some(step.w.gradient_norm().recip()).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        vector::scale(image.data_mut(), unit);
        // The search is over the reals, where a complex direction counts twice.
        let image = self.field.real_span(threads, &image);
        let operator = |block: &Panel| {
            let scaled = block.scaled(&vec![unit; block.cols()]);
            let mut out = step.w.f1().gradient.gram_times(threads, self.orientation, &scaled)?;
            vector::scale(out.data_mut(), unit);
            out.multiply(threads, Accum::Add, image.view(), (-image.inner(threads, block)).as_ref());
            Ok(out)
        };
        let request = Request {
            locked: &self.field.real_span(threads, y.factors(self.orientation).0),
            operator: &operator,
            level: (unit * step.entry.high).powi(2),
            most: MOST_NEW.max(y.s.len()).min(step.room.saturating_mul(self.field.doubles())),
            crowded: y.s.last().is_none_or(|&least| least < step.t * step.entry.high),
        };
        self.spare.search(threads, &request, random)
    }

    /// Zᵀ·basis.
    fn transposed_image(&self, step: &GradientStep<'_, '_>, basis: &Panel) -> Result<Panel> {
        let threads = step.threads;
        let scaled = basis.scaled(&vec![-step.t; basis.cols()]);
        let mut image = step.w.f1().gradient.times(threads, self.orientation.flipped(), &scaled)?;
        for (alpha, x) in step.w.terms() {
            let (u, v) = x.factors(self.orientation);
            let mix = weighted_rows(alpha, &x.s, self.field.inner(threads, u.view(), basis.view()));
            self.field.add_mixed(threads, &mut image, v, mix.as_ref());
        }
        Ok(image)
    }
}

/// α·diag(s)·matrix.
fn weighted_rows(alpha: f64, s: &[f64], matrix: Mat<c64>) -> Mat<c64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| alpha * s[i] * matrix[(i, j)])
}

impl SubspaceSearch for RectangularSearch {
    fn decompose(
        &mut self,
        step: &GradientStep<'_, '_>,
        memory: &mut MemoryGuard,
        random: &mut Random,
    ) -> Result<(Box<dyn Ritz>, f64)> {
        let y = &step.w.y.x;
        let image = self.anchor_image(step);
        let along_y = vector::dot(image.data(), y.factors(self.orientation).0.scaled(&y.s).data());
        let basis = self.basis(step, image, memory, random)?;
        let long = FieldQr::new(step.threads, self.field, self.transposed_image(step, &basis)?)?;
        let core = self.field.svd(&long.r)?;
        Ok((
            Box::new(SingularTriplets { orientation: self.orientation, field: self.field, basis, long, core }),
            along_y,
        ))
    }

    fn spare_count(&self, _entered: usize) -> usize {
        BLOCK
    }

    fn prefer(&mut self, directions: &Panel, random: &mut Random) {
        self.spare.prefer(directions, random);
    }

    fn wake(&mut self) {
        self.spare.wake();
    }
}

/// Zᵀ·basis = Q·R, with the SVD of R.
struct SingularTriplets {
    orientation: Orientation,
    basis: Panel,
    field: Field,
    long: FieldQr,
    core: Svd<c64>,
}

impl Ritz for SingularTriplets {
    fn values(&self) -> &[f64] {
        &self.core.s
    }

    fn vectors(&self, threads: &Threads, chosen: &[usize]) -> (Panel, Panel) {
        let long = self.long.q_times(threads, chosen_columns(self.core.u.as_ref(), chosen).as_ref());
        self.orientation.order((self.directions(threads, chosen), long))
    }

    fn directions(&self, threads: &Threads, chosen: &[usize]) -> Panel {
        self.field.mixed(threads, &self.basis, chosen_columns(self.core.v.as_ref(), chosen).as_ref())
    }
}
