//! Problems with constraints and further nonsmooth terms.

mod certificates;
pub(super) mod diagnosis;
pub mod duals;
mod feasibility;
mod guard;
mod images;
pub(super) mod inactive;
pub(super) mod lagrangian;
pub(super) mod landing;
mod measure;
mod rho;
mod scales;
mod set_terms;
