//! The residual of a point, from the point alone.

pub mod certifier;
pub mod normal;
pub mod offers;
pub mod rectangular;
pub mod self_adjoint;
pub mod stationarity;
