//! Phase retrieval, judged through the dense matrices that the library never forms.

mod case;
#[path = "../hermitian/mod.rs"]
mod hermitian;

mod losses;
mod measurements;
mod recovery;
mod slopes;
mod stops;
