//! What lies around the library: the Makefile, and the page that is generated.
#![cfg(unix)]

mod make;
mod options_page;
