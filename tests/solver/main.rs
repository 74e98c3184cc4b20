//! The solvers, judged by code that shares nothing with them but faer's SVD.

mod cases;
mod judge;

mod certificates;
mod completion;
mod driver;
mod faults;
mod hard_data;
mod invariants;
mod linalg;
mod methods;
mod penalties;
mod robust_pca;
