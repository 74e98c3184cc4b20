//! What a geometry supplies to a step: a subspace, and the decomposition of Z = W − t∇f1(W) within it.

use crate::error::Result;
use crate::linalg::panel::Panel;
use crate::penalty::subgradient::Tail;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::space::factored::memory::MemoryGuard;
use crate::space::factored::point::Anchor;

/// One step's matrix Z, and what guides the choice of its subspace.
pub(crate) struct GradientStep<'s, 'a> {
    pub threads: &'s Threads,
    pub w: &'s Anchor<'a>,
    pub t: f64,
    /// A direction enters if its value in −∇f1(W) lies outside this range.
    pub entry: Tail,
    /// The most directions that may enter.
    pub room: usize,
}

/// The Ritz values and vectors of Z in a subspace.
pub(crate) trait Ritz {
    /// The values c, falling.
    fn values(&self) -> &[f64];

    /// The left and right vectors of the chosen values.
    fn vectors(&self, threads: &Threads, chosen: &[usize]) -> (Panel, Panel);

    /// The chosen values' vectors on the side that the search works on.
    fn directions(&self, threads: &Threads, chosen: &[usize]) -> Panel;
}

/// The search for the directions outside an iterate that its next step may take up.
pub(crate) trait SubspaceSearch {
    /// The decomposition of Z within a subspace that holds a point at least as good as Y; and ⟨W, Y⟩.
    fn decompose(
        &mut self,
        step: &GradientStep<'_, '_>,
        memory: &mut MemoryGuard,
        random: &mut Random,
    ) -> Result<(Box<dyn Ritz>, f64)>;

    /// How many of the directions that a step left out are worth keeping, when `entered` others came in.
    fn spare_count(&self, entered: usize) -> usize;

    /// Puts these directions first among the spare ones.
    fn prefer(&mut self, directions: &Panel, random: &mut Random);

    /// Makes the next step search in earnest, because something has changed.
    fn wake(&mut self) {}
}
