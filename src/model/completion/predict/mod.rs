//! A fitted completion: its predictions, its ids and its new rows.

mod complex_row;
pub mod fold_in;
pub mod matching;
pub mod model;
pub mod row_fit;
pub(crate) mod tastes;
pub mod training;
