//! Methods that see a matrix only through its products.

pub mod krylov;
pub mod l_bfgs;
pub mod lanczos;
pub mod steihaug;
