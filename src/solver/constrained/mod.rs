//! Problems with constraints and further nonsmooth terms.

mod driver;
pub mod duals;
mod lagrangian;
mod measure;
mod rho;
mod set_terms;

pub(super) use driver::{ConstrainedMethod, Judged, Standing, drive_constrained};
pub(super) use lagrangian::Lagrangian;
