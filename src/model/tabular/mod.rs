//! The model that fills a table, in which each row is a case and each column a variable.
//!
//! One idea serves throughout: every known cell's misfit when it is predicted from all but itself.
//!
//! 1. The variables are standardised (`variable`).
//! 2. A normal model of the rows gives those misfits in closed form (`normal`).
//! 3. They are regressed on hints from similar rows, from the rows above and below, and from groups (`hints`, `blend`).
//!
//! What is left gives each column's error, and its intervals (`drawn`). `docs/tables.md` is the manual.

mod blend;
pub mod cells;
pub mod drawn;
pub mod hints;
mod impute;
pub mod model;
mod nearest;
pub mod normal;
pub mod outliers;
pub mod refine;
pub mod variable;
