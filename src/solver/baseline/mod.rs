//! The five methods that the paper compares against. They linearise f = f1 + f2 whole, and take exact prox steps
//! on h. They share the dense space with the ICG methods, and a point that comes from a prox keeps its
//! decomposition, so its gradient and its certificate cost no second one.

mod ag;
mod aipp;
mod bounds;
pub(super) mod choice;
mod ecg;
mod nc_fista;
mod steps;
mod upfag;
