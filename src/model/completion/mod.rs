//! Matrix completion.

pub mod biases;
pub mod complete;
mod determinacy;
pub mod fit;
mod plan;
pub(crate) mod posterior;
pub mod predict;
pub mod scaling;
pub(crate) mod symmetric;
pub(crate) mod table;
