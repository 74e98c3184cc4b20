//! The subspace of a step on eigenvalues.
//!
//! It holds U, Z·U, a few spare directions S and their products with the gradient, as in LOBPCG. The spare directions
//! are the Ritz vectors that came nearest to entering, and go on converging from step to step.
//!
//! Where an evaluation costs more than a few products, the search is deep: it also holds further products of all those with
//! the gradient, so that a step is nearly as good as one with a full decomposition.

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

/// The further products of a deep search.
const DEEPEST: usize = 2;
/// Once the rank has held for this many steps, one further product is enough.
const SETTLED: u32 = 3;

pub(crate) struct SelfAdjointSearch {
    field: Field,
    spare: Panel,
    /// The fewest spare directions.
    oversampling: usize,
    /// Further products with the gradient that the subspace holds.
    depth: usize,
    /// The last rank, and for how many steps it has held.
    rank: usize,
    settled_steps: u32,
}

impl SelfAdjointSearch {
    pub fn new(geometry: &Geometry, oversampling: usize, is_deep: bool) -> Self {
        let depth = if is_deep { DEEPEST } else { 0 };
        Self {
            field: geometry.field(),
            spare: Panel::zeros(geometry.stored_rows(), 0),
            oversampling,
            depth,
            rank: 0,
            settled_steps: 0,
        }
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
        memory.require_width((2 + self.depth) * (rank + spare.cols()))?;

        let depth = if self.settled_steps < SETTLED { self.depth } else { self.depth.min(1) };
        self.settled_steps = if rank == self.rank { self.settled_steps + 1 } else { 0 };
        self.rank = rank;
        // Outside U, Z·U is made of these two parts alone. A deep search reaches the spare directions' image anyway.
        let image = gradient_times(&Panel::side_by_side(&[&y.u, &spare][..if depth > 0 { 1 } else { 2 }]))?;
        let (u_image, spare_image) = image.view().split_at_col(rank);
        let mut moved = u_image * -t;
        if let Some(Extrapolation { beta, previous, .. }) = &w.extrapolation {
            let overlap = scaled_columns(&field.inner(threads, y.u.view(), previous.u.view()), &previous.s);
            moved -= field.times(threads, previous.u.view(), overlap.adjoint().to_owned().as_ref()) * *beta;
        }
        if !(moved.is_all_finite() && spare_image.is_all_finite()) {
            return Err(Error::Overflow("a step overflowed; scale the problem down".into()));
        }
        let start = faer::concat![[moved, spare.view(), spare_image]];
        let mut basis = field.extended_basis(threads, y.u.view(), start.as_ref())?;
        let mut whole_image = u_image.to_owned();
        for round in 0..=depth {
            let newest_image = gradient_times(&Panel::copy_of(basis.get(.., whole_image.ncols()..)))?;
            whole_image = faer::concat![[whole_image, newest_image.view()]];
            if round < depth {
                basis = field.extended_basis(threads, basis.as_ref(), newest_image.view())?;
            }
        }

        let mut core = Mat::zeros(basis.ncols(), basis.ncols());
        for (alpha, x) in w.terms() {
            add_scaled(&mut core, alpha, &outer(&field.inner(threads, basis.as_ref(), x.u.view()), &x.s));
        }
        let along_y = (0..rank).map(|k| y.s[k] * core[(k, k)].re).sum();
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
