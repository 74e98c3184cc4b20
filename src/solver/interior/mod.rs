//! A primal-dual interior-point method, for the convex problems whose terms are all built in.
//!
//! A problem is modelled as a conic `program`, which may be turned into its `dual`, and is put in balanced units by `scaling`.
//! `method` then follows the central path, with the `cones` and the Newton system of `kkt`. `changeover` decides when.

pub(super) mod changeover;
mod cones;
mod cost;
mod dual;
mod expression;
mod kkt;
mod method;
mod model;
mod program;
mod scaling;
mod semidefinite;
mod spectral;
