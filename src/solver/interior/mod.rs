//! A primal-dual interior-point method, for the convex problems whose terms are all built in.
//!
//! A problem is modelled as a conic `program`, and put in a `form`: after `presolve` or as its `dual`, and under a `scaling`.
//! `method` then follows the central path, with the `cones` and the Newton system of `kkt`. `changeover` decides when.

pub(super) mod changeover;
mod cones;
mod cost;
mod dual;
mod expression;
mod form;
mod kkt;
mod method;
mod model;
mod presolve;
mod program;
mod scaling;
mod semidefinite;
mod spectral;
