//! Checks of the user's callbacks, which name the faulty one.

mod adjoint;
pub mod gradient;
pub mod prox;
mod subject_to;
pub mod terms;
