//! f1: the built-in losses and the forms of callback, behind one small interface.

pub mod callback;
pub mod complex_gradient;
pub mod coupled;
pub mod dense_gradient;
pub mod entries;
pub mod gradient;
pub mod interface;
pub mod maps;
pub mod metric;
pub mod misfit;
pub mod phase;
pub mod pointwise;
pub mod robust;
pub mod row_ridges;
pub(crate) mod start;
mod sum_gradient;
pub mod terms;
pub mod variable;
