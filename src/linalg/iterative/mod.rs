//! Methods that see a matrix only through its products.

pub mod anderson;
pub mod joint_lanczos;
pub mod krylov;
pub mod l_bfgs;
pub mod lanczos;
pub mod long_lanczos;
pub mod steihaug;
pub mod tracking;
