//! The five methods that the paper compares against, and five more of nc_opt's.
//!
//! They linearise f = f1 + f2 whole, and take exact prox steps
//! on h. They share the dense space with the ICG methods, and a point that comes from a prox keeps its
//! decomposition, so its gradient and its certificate cost no second one.

mod ac_acg;
mod acg;
mod adap_apg;
mod adap_fista;
mod ag;
mod aipp;
mod apd;
mod bounds;
pub(super) mod choice;
mod ecg;
mod nc_fista;
pub(super) mod proximal;
mod steps;
mod upfag;
