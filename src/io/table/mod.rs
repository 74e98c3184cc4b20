//! Delimited text: long files of entries, and wide tables.

mod amount;
pub mod columns;
pub mod decimal;
pub mod delimited;
pub mod doubts;
pub mod fill;
pub mod grid;
pub mod ids;
pub mod kinds;
pub mod layout;
pub mod long_or_wide;
pub mod names;
pub mod pairs;
pub mod records;
pub mod sample;
pub mod spelling;
pub mod wide;
