//! Files of observations, and saved results.

mod models;
mod reading;

mod bytes;
mod folders;
mod long_files;
mod matrix_market;
mod new_rows;
mod predictions;
mod public_files;
mod releases;
mod wide_tables;
mod writing;
