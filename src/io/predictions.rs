//! Predictions as CSV files.

use std::io::{self, Write};
use std::path::Path;

use crate::error::Result;
use crate::io::escape::{field, write_mark};
use crate::io::packed::{Text, in_file};
use crate::io::replace::replace_file;
use crate::io::table::pairs;
use crate::model::completion::predict::matching::Side;
use crate::model::completion::predict::model::Completion;
use crate::options::Options;

const HEADER: &str = "row,column,prediction";

/// What [`predict_file`] did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Predicted {
    /// The number of pairs.
    pub pairs: usize,
    /// How many of them have an id that the model has never seen, and so got only the effects that are known.
    pub unseen: usize,
}

/// Reads "row id, column id" lines from `pairs`, and writes them to the CSV file `out` in the same order, each with its
/// prediction, and a posterior's interval at the option `level`. A failure leaves an existing `out` as it was.
pub fn predict_file(model: &Completion, pairs: &Path, options: &Options, out: &Path) -> Result<Predicted> {
    model.require_real("predict a file")?;
    let name = pairs.display().to_string();
    let text = Text::read(pairs, &name, options)?;
    let (pairs, ids) = pairs::read(&text.bytes, model, options).map_err(|error| in_file(error, &name))?;
    drop(text);
    let index = model.index();
    let rows: Vec<Option<usize>> = ids.rows.iter().map(|id| index.find(Side::Rows, id)).collect();
    let cols: Vec<Option<usize>> = ids.cols.iter().map(|id| index.find(Side::Cols, id)).collect();
    let pairs = || pairs.triplets.iter().map(|&(row, col, _)| (row as usize, col as usize));
    let has_intervals = model.draws() > 0;
    // A level that cannot be used is no fault of the file's.
    has_intervals.then(|| model.interval(None, None, options.level)).transpose()?;
    replace_file(out, |out| {
        write_mark(out, ids.rows.iter().chain(&ids.cols))?;
        writeln!(out, "{HEADER}{}", if has_intervals { ",lower,upper" } else { "" })?;
        for (i, j) in pairs() {
            write_prediction(out, &ids.rows[i], &ids.cols[j], model.predict(rows[i], cols[j]))?;
            if has_intervals {
                let (lower, upper) = model.interval(rows[i], cols[j], options.level).map_err(io::Error::other)?;
                write!(out, ",{lower:?},{upper:?}")?;
            }
            writeln!(out)?;
        }
        Ok(())
    })?;
    let unseen = pairs().filter(|&(i, j)| rows[i].is_none() || cols[j].is_none()).count();
    Ok(Predicted { pairs: pairs().len(), unseen })
}

/// Writes [`Completion::best_columns`] of every row to `out`, in the form of [`predict_file`].
pub fn write_best_columns(model: &Completion, count: usize, out: &Path) -> Result<()> {
    write_ranked(model, |row| model.best_columns(row, count), out)
}

/// The same for [`Completion::recommend`].
pub fn write_recommendations(model: &Completion, count: usize, out: &Path) -> Result<()> {
    write_ranked(model, |row| model.recommend(row, count), out)
}

fn write_ranked(model: &Completion, ranked: impl Fn(usize) -> Result<Vec<(usize, f64)>>, out: &Path) -> Result<()> {
    // What the model cannot do is no fault of the file's.
    ranked(0)?;
    let ids = model.ids.as_ref();
    replace_file(out, |out| {
        write_mark(out, ids.iter().flat_map(|ids| ids.rows.iter().chain(&ids.cols)))?;
        writeln!(out, "{HEADER}")?;
        for row in 0..model.shape().0 {
            for (col, prediction) in ranked(row).map_err(io::Error::other)? {
                write_prediction(out, &Side::Rows.id(ids, row), &Side::Cols.id(ids, col), prediction)?;
                writeln!(out)?;
            }
        }
        Ok(())
    })
}

fn write_prediction(out: &mut impl Write, row: &str, col: &str, prediction: f64) -> io::Result<()> {
    write!(out, "{},{},{prediction:?}", field(row), field(col))
}
