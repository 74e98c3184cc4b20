//! What a table of people's own data needs before it is fitted, and after.

pub mod cases;
pub mod fill;
pub mod matched;
pub mod neighbours;
pub mod occupied;
pub mod ranges;
pub mod screening;
pub mod suspects;
