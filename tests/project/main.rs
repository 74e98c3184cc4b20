//! What lies around the library: the Makefile, the manual's links, and the page that is generated.
#![cfg(unix)]

mod links;
mod make;
mod options_page;
