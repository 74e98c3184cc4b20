//! The terms gₖ(Aₖ X): constraints and further nonsmooth functions, and the smooth loss that stands for them.

pub mod augmented;
pub mod envelopes;
pub mod extent;
pub mod posed;
pub mod quick_prox;
mod spectral;
pub mod split;
pub mod term;
