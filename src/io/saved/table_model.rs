//! What a completion knows of a table's columns, as one binary part: a series of arrays, each after its length.
//! `docs/saved-models.md` gives their order.

use std::io::{self, Write};
use std::sync::Arc;

use crate::data::domain::Domain;
use crate::error::{Error, Result};
use crate::io::saved::manifest::{Manifest, TABLE};
use crate::model::completion::predict::model::Completion;
use crate::model::tabular::cells::Cells;
use crate::model::tabular::drawn::Drawn;
use crate::model::tabular::model::TableModel;
use crate::model::tabular::normal::{Normal, Predictions};
use crate::model::tabular::variable::{Accuracy, Variable};
use crate::runtime::memory::reserved;

pub fn describe(manifest: &mut Manifest, model: &Completion) {
    for (number, (name, accuracy)) in model.accuracies().into_iter().enumerate() {
        manifest.add("variable", name);
        accuracy.uses.iter().for_each(|source| manifest.add(&format!("variable_{number}_uses"), source));
    }
    if let Some(drawn) = &model.drawn {
        manifest.add("table_draws", drawn.count);
        manifest.add("table_seed", drawn.seed);
    }
}

pub fn write(out: &mut dyn Write, model: &Completion) -> io::Result<()> {
    let mut put = |array: &[f64]| {
        out.write_all(&(array.len() as u64).to_le_bytes())?;
        array.iter().try_for_each(|number| out.write_all(&number.to_le_bytes()))
    };
    for Domain { least, greatest, is_whole, steps } in &model.domains {
        put(&[&[*least, *greatest, f64::from(*is_whole)], &steps[..]].concat())?;
    }
    let Some(TableModel { variables, normal }) = model.table_model.as_deref() else { return Ok(()) };
    for v in variables {
        let (width, Accuracy { error, baseline, .. }) = (v.places.len() as f64, &v.accuracy);
        put(&[
            width,
            f64::from(v.is_logarithmic),
            v.centre,
            v.unit,
            v.least,
            v.greatest,
            v.shrinkage,
            *error,
            *baseline,
        ])?;
    }
    [&[normal.rows][..], &normal.counts, &normal.mean, &normal.covariance.values].into_iter().try_for_each(&mut put)?;
    let Some(Drawn { cells, predictions, misfits, .. }) = &model.drawn else { return Ok(()) };
    [&cells.values, &predictions.values.values, &predictions.deviations.values]
        .into_iter()
        .chain(misfits)
        .try_for_each(|array| put(array))
}

fn damaged() -> Error {
    Error::Format(format!("{TABLE} is cut short or damaged: it does not fit the other files"))
}

/// The arrays that are still to come.
struct Arrays<'a>(&'a [u8]);

impl Arrays<'_> {
    fn next(&mut self) -> Result<Vec<f64>> {
        let (length, mut rest) = self.0.split_first_chunk().ok_or_else(damaged)?;
        let bytes = usize::try_from(u64::from_le_bytes(*length)).ok().and_then(|length| length.checked_mul(8));
        let (words, _) = bytes.and_then(|bytes| rest.split_off(..bytes)).ok_or_else(damaged)?.as_chunks();
        self.0 = rest;
        let mut array = reserved(words.len(), "the model of the table")?;
        array.extend(words.iter().copied().map(f64::from_le_bytes));
        Ok(array)
    }

    fn cells(&mut self, rows: usize, cols: usize) -> Result<Cells> {
        let values = self.next()?;
        if rows.checked_mul(cols) == Some(values.len()) { Ok(Cells { cols, values }) } else { Err(damaged()) }
    }

    fn domain(&mut self) -> Result<Domain> {
        let [least, greatest, is_whole, ref steps @ ..] = self.next()?[..] else { return Err(damaged()) };
        Ok(Domain { least, greatest, is_whole: is_whole != 0.0, steps: steps.into() })
    }

    fn variable(&mut self, name: &str, first: usize, uses: Vec<String>) -> Result<Variable> {
        let [width, is_logarithmic, centre, unit, least, greatest, shrinkage, error, baseline] = self.next()?[..]
        else {
            return Err(damaged());
        };
        let places = first..first.saturating_add((width as usize).max(1));
        let (name, is_logarithmic, accuracy) = (name.into(), is_logarithmic != 0.0, Accuracy { error, baseline, uses });
        Ok(Variable { name, places, is_logarithmic, centre, unit, least, greatest, shrinkage, accuracy })
    }
}

pub fn read(manifest: &Manifest, bytes: &[u8], model: &mut Completion) -> Result<()> {
    let ((rows, cols), mut arrays) = (model.shape(), Arrays(bytes));
    model.domains = (0..cols).map(|_| arrays.domain()).collect::<Result<_>>()?;
    let mut variables: Vec<Variable> = Vec::new();
    for (number, name) in manifest.all("variable").enumerate() {
        let uses = manifest.all(&format!("variable_{number}_uses")).map(String::from).collect();
        variables.push(arrays.variable(name, variables.last().map_or(0, |last| last.places.end), uses)?);
    }
    let Some(last) = variables.last() else { return Ok(()) };
    if last.places.end != cols {
        return Err(damaged());
    }
    let (fitted, counts, mean) =
        (arrays.cells(1, 1)?.values[0], arrays.cells(1, cols)?.values, arrays.cells(1, cols)?.values);
    let normal = Normal::new(mean, arrays.cells(cols, cols)?, fitted, counts);
    if manifest.has("table_draws") {
        model.drawn = Some(Drawn {
            count: manifest.get("table_draws")?,
            seed: manifest.get("table_seed")?,
            cells: arrays.cells(rows, cols)?,
            predictions: Predictions {
                values: arrays.cells(rows, cols)?,
                deviations: arrays.cells(rows, variables.len())?,
            },
            misfits: variables.iter().map(|_| arrays.next()).collect::<Result<_>>()?,
        });
    }
    model.table_model = Some(Arc::new(TableModel { variables, normal }));
    Ok(())
}
