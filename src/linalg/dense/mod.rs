//! Products and decompositions of matrices that are stored in full.

pub mod complex;
pub mod decompose;
pub mod factorise;
pub mod field_qr;
pub mod frame;
pub mod gram;
pub mod product;
pub mod qr;
pub mod sturm;
pub mod triangle;
