//! The C ABI: translation only. The doc comments here become the header, which is the reference manual.
//!
//! Every function has the same safety contract, which the top of the header states: a pointer is NULL or valid for
//! the length given with it, text ends in a zero byte, and a handle came from this library and is not yet freed.
#![allow(clippy::missing_safety_doc)]

mod boundary;
mod constraints;
mod fields;
mod handle;

// In the order of the header.
mod constants;

mod status;

mod callbacks;

mod options;

mod observations;

mod posterior;
mod problem;

mod maps;

mod images;

mod variables;

mod models;

mod phase;

mod result;

mod saved;

mod bytes;

mod tables;

mod filling;

mod paper;
