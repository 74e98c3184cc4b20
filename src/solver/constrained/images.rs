//! The points z that a result holds.

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::action::Stored;
use crate::loss::maps::block_row::BlockRow;
use crate::loss::terms::term::Term;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::Multipliers;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::space::context::StoppedBy;

impl Problem<'_> {
    /// Gives a result each term's z, from the kept doubles of some. Where no prox has a part in it, z is the image.
    pub(in crate::solver) fn add_images(
        &self,
        run: &Run<'_>,
        points: &[(usize, Buffer)],
        solution: &mut Solution,
    ) -> Result<()> {
        let zeros = self.zeros();
        let x: Vec<Stored<'_>> = solution
            .variables()
            .zip(&zeros)
            .map(|(own, zero)| own.stored().unwrap_or(Stored::Factored(zero)))
            .collect();
        let mut points = points.iter().peekable();
        let mut images = Vec::new();
        for (k, term) in self.subject_to.iter().enumerate() {
            let mut image = Multipliers::zeros(term.image);
            let point = points.next_if(|(position, _)| *position == k).map(|(_, point)| point);
            if point.is_none_or(|point| point.len() < image.values.len()) {
                // After a callback has asked to stop, none may be called.
                let may_apply = !term.map.is_own() || run.context.stopped_by() != Some(StoppedBy::Term);
                let whole = may_apply.then(|| run.unless_stopped(self.whole_image(run, term, &x))).transpose()?;
                match whole.and_then(|whole| whole.continue_value()) {
                    Some(whole) => image.values.copy_from_slice(&whole),
                    None => image.values.fill(f64::NAN),
                }
            }
            term.positions()
                .zip(point.into_iter().flat_map(|point| point.iter()))
                .for_each(|(at, &z)| image.values[at] = z);
            images.push(image);
        }
        solution.duals.iter_mut().for_each(|duals| duals.images = std::mem::take(&mut images));
        Ok(())
    }

    fn whole_image(&self, run: &Run<'_>, term: &Term<'_>, x: &[Stored<'_>]) -> Result<Buffer> {
        let (threads, all) = (&run.context.threads, &(0..term.image.count()).collect::<Vec<usize>>());
        let mut image = BlockRow::new(&term.map, all, &self.geometries())?.apply(threads, x)?;
        term.map.offset(threads, all)?.iter().for_each(|offset| vector::add_scaled(&mut image, 1.0, offset));
        Ok(image)
    }
}
