//! The subspace of a step on eigenvalues.
//!
//! It holds U, Z·U, a few spare directions S and their products with the gradient, as in LOBPCG. The spare directions
//! are the Ritz vectors that came nearest to entering, and go on converging from step to step.

use faer::{Mat, c64};

use crate::error::{Error, Result};
use crate::linalg::dense::complex::{add_scaled, outer, scaled_columns};
use crate::linalg::dense::decompose::Eigen;
use crate::linalg::dense::product::chosen_columns;
use crate::linalg::field::Field;
use crate::linalg::geometry::{Geometry, Orientation};
use crate::linalg::panel::Panel;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::memory::MemoryGuard;
use crate::space::factored::point::Extrapolation;
use crate::space::factored::step::search::{GradientStep, Ritz, SubspaceSearch};

pub(crate) struct SelfAdjointSearch {
    field: Field,
    spare: Panel,
    /// The fewest spare directions.
    oversampling: usize,
}

impl SelfAdjointSearch {
    pub fn new(geometry: &Geometry, oversampling: usize) -> Self {
        Self { field: geometry.field(), spare: Panel::zeros(geometry.stored_rows(), 0), oversampling }
    }
}

impl SubspaceSearch for SelfAdjointSearch {
    fn decompose(
        &mut self,
        step: &GradientStep<'_, '_>,
        memory: &mut MemoryGuard,
        random: &mut Random,
    ) -> Result<(Box<dyn Ritz>, f64)> {
        let GradientStep { threads, w, t, .. } = *step;
        let field = self.field;
        let y = &w.y.x;
        let rank = y.s.len();
        let gradient_times = |block: &Panel| w.f1().gradient.times(threads, Orientation::Plain, block);
        let spare = Panel::joined(&[&self.spare], self.spare.cols().max(self.oversampling), random);
        memory.require_width(2 * (rank + spare.cols()))?;

        // Outside U, Z·U is made of these two parts alone.
        let image = gradient_times(&Panel::side_by_side(&[&y.u, &spare]))?;
        let (u_image, spare_image) = image.view().split_at_col(rank);
        let mut moved = u_image * -t;
        if let Some(Extrapolation { beta, previous, .. }) = &w.extrapolation {
            let overlap = scaled_columns(&field.inner(threads, y.u.view(), previous.u.view()), &previous.s);
            moved -= field.times(threads, previous.u.view(), overlap.adjoint().to_owned().as_ref()) * *beta;
        }
        if !(moved.is_all_finite() && spare_image.is_all_finite()) {
            return Err(Error::Overflow("a step overflowed; scale the problem down".into()));
        }
        let basis =
            field.extended_basis(threads, y.u.view(), faer::concat![[moved, spare.view(), spare_image]].as_ref())?;

        let mut core = Mat::zeros(basis.ncols(), basis.ncols());
        for (alpha, x) in w.terms() {
            add_scaled(&mut core, alpha, &outer(&field.inner(threads, basis.as_ref(), x.u.view()), &x.s));
        }
        let along_y = (0..rank).map(|k| y.s[k] * core[(k, k)].re).sum();
        let rest_image = gradient_times(&Panel::copy_of(basis.get(.., rank..)))?;
        let whole_image = faer::concat![[u_image, rest_image.view()]];
        add_scaled(&mut core, -t, &field.inner(threads, basis.as_ref(), whole_image.as_ref()));
        Ok((Box::new(Eigenpairs { field, basis, core: field.eigen(&core)? }), along_y))
    }

    fn spare_count(&self, entered: usize) -> usize {
        self.oversampling.max(2 * entered)
    }

    fn prefer(&mut self, directions: &Panel, _: &mut Random) {
        self.spare = directions.clone();
    }
}

/// The eigendecomposition of basis*·Z·basis.
struct Eigenpairs {
    field: Field,
    basis: Mat<f64>,
    core: Eigen<c64>,
}

impl Ritz for Eigenpairs {
    fn values(&self) -> &[f64] {
        &self.core.values
    }

    fn vectors(&self, threads: &Threads, chosen: &[usize]) -> (Panel, Panel) {
        let vectors = self.directions(threads, chosen);
        (vectors.clone(), vectors)
    }

    fn directions(&self, threads: &Threads, chosen: &[usize]) -> Panel {
        let mix = chosen_columns(self.core.vectors.as_ref(), chosen);
        Panel::copy_of(self.field.times(threads, self.basis.as_ref(), mix.as_ref()).as_ref())
    }
}
