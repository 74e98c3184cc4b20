//! Saved results. `contents` takes one apart and `reopen` puts it together again; between them, its parts are the
//! files of a `folder` or lie in an `archive` of bytes.

pub mod archive;
pub mod contents;
pub mod folder;
pub mod kinds;
pub mod manifest;
pub mod part;
mod posterior;
pub mod reopen;
pub mod results;
pub mod stored;
mod table_model;
