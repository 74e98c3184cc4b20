//! Several variables: the product of their spaces, each with a unit of its own.

pub mod part;
pub mod space;
pub mod throttle;
