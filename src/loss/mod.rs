//! f1: the built-in losses and the forms of callback, behind one small interface.

pub mod dense_callback;
pub mod dense_gradient;
pub mod effects;
pub mod entry_function;
pub mod entrywise;
pub mod fourier;
pub mod gradient;
pub mod huber;
pub mod intensity;
pub mod interface;
pub mod least_squares;
pub mod logistic;
pub mod measurements;
pub mod observations;
pub mod observed;
pub mod operator;
pub mod pointwise;
pub mod poisson;
pub mod quartic;
pub mod robust;
pub mod sensing;
pub mod shifted;
pub mod smoothed;
pub mod sparse_gradient;
pub mod squared;
pub mod table;
