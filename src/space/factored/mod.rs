//! The low-rank path: X stays U diag(s) V*, and W − t∇f1(W) is only an operator.
//!
//! A step is exact within a subspace that holds the iterate and a few spare directions, so it descends however rough
//! those are. The residual is then worked out from the new point alone. There are two geometries, `rectangular` for
//! singular values and `self_adjoint` for eigenvalues, and each supplies a search for the subspace and a view of the
//! gradient's normal part. Everything else is shared.

pub mod certify;
pub mod difference;
pub mod evaluator;
pub mod memory;
pub mod point;
pub mod refine;
pub mod space;
pub mod step;
