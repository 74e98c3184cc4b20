//! The C interface, through C programs that use the real shared library.
#![cfg(unix)]

mod program;

mod examples;
mod header;
mod library;
