//! The user's own f1, on X in full or on its factors.

pub mod checked;
pub mod dense;
pub mod operator;
mod secants;
mod support;
