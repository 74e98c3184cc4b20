//! The low-rank path: X stays U diag(s) V*, and W − t∇f1(W) is only an operator.
//!
//! A step is exact within a subspace that holds the iterate and a few spare directions, so it descends however rough
//! those are. The residual is then worked out from the new point alone. There are two geometries, `rectangular` for
//! singular values and `self_adjoint` for eigenvalues, and each supplies a search for the subspace and a view of the
//! gradient's normal part. Everything else is shared.

pub mod certifier;
pub mod concavity;
pub mod difference;
pub mod evaluator;
pub mod memory;
pub mod newton;
pub mod normal;
pub mod point;
pub mod quasi_newton;
pub mod rectangular_normal;
pub mod rectangular_search;
pub mod refiner;
pub mod search;
pub mod self_adjoint_normal;
pub mod self_adjoint_search;
pub mod space;
pub mod spare;
pub mod stationarity;
pub mod trust_region;
