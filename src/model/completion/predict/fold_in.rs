//! New rows for a fitted model. Each is fitted alone, with V, s and the column effects held fixed.

use std::collections::HashSet;
use std::sync::Arc;

use faer::{Mat, MatRef};

use crate::data::observations::{Ids, Observation, Observations};
use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::pointwise::table::LossKind;
use crate::model::completion::biases::Biases;
use crate::model::completion::posterior::draws::Posterior;
use crate::model::completion::predict::complex_row::{complex_design, fit_complex_row};
use crate::model::completion::predict::matching::{Side, numbered};
use crate::model::completion::predict::model::Completion;
use crate::model::completion::predict::row_fit::{RowProblem, Target};
use crate::model::completion::predict::training::{Seen, Training, factors};
use crate::model::completion::scaling::Scaling;
use crate::model::completion::table::neighbours::with_neighbours;
use crate::model::tabular::cells::Cells;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::{filled, require_memory};
use crate::runtime::threads::Threads;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

const PURPOSE: &str = "fitting the new rows";

/// New rows, ready to be fitted.
struct NewRows<'a> {
    model: &'a Completion,
    /// The rows, with the model's columns.
    placed: Observations,
    /// How many entries were in other columns.
    left_out: usize,
    /// One line for each row, whose places are the model's columns.
    entries: Sparse,
    /// For a complex model, the imaginary part of each of those.
    imaginary: Vec<f64>,
    /// The new rows' own units, if the model standardises rows.
    scaling: Option<Scaling>,
    /// On a row of U and then, if there is one, on the row's effect.
    ridge: Mat<f64>,
}

/// A fitted row, in the data's units.
struct Row {
    /// For a complex row, its real parts and then its imaginary ones.
    u: Vec<f64>,
    effect: f64,
}

impl Row {
    /// One part of its entry of X: the real one, or else the imaginary one.
    fn entry(&self, x: &Spectral, col: usize, part: usize) -> f64 {
        if self.u.len() > x.s.len() {
            return self.u.iter().enumerate().map(|(l, u)| u * complex_design(x, col, part, l)).sum();
        }
        x.s.iter().zip(self.u.iter().zip(x.v.row(col))).map(|(s, (u, v))| s * u * v).sum()
    }
}

/// Whether lines are matched by id. Those of a file without ids go by their numbers, as in a test set.
fn is_matched_by_id(model: &Completion, new: &Observations) -> bool {
    (model.ids.is_some() && new.ids().is_some()) || new.is_from_file()
}

impl<'a> NewRows<'a> {
    fn new(model: &'a Completion, new: &Observations) -> Result<Self> {
        let row_ridge = &model.training("fit new rows")?.row_ridge;
        EntryFunction::BuiltIn(model.loss.kind, 1.0).require_domain(&new.sparse().values)?;
        let field = model.solution.estimate.geometry().field();
        require!(model.is_complex() || !new.is_complex(), "the new rows are complex, but the model is real");
        let (rows, given) = new.shape();
        let cols = model.shape().1;
        let is_widened = model.has_companions && given == cols && new.ids().is_none();
        let data_cols = if is_widened { cols } else { model.data_cols() };
        let columns: Vec<Option<usize>> = if is_matched_by_id(model, new) {
            model.index().find_all(Side::Cols, new).collect()
        } else {
            require!(given == data_cols, "the new rows have {given} columns; give the model's {data_cols}");
            (0..given).map(Some).collect()
        };
        let known = new.moved((rows, data_cols), |o| Some((o.row, columns[o.col].filter(|&col| col < data_cols)?)))?;
        require!(
            known.count() > 0 || new.count() == 0,
            "no entry of the new rows is in a column that the model has; check their ids, and the order of the columns"
        );
        let left_out = new.count() - known.count();
        let known = if data_cols < cols { with_neighbours(&known)? } else { known };
        let by_rows = |part: fn((f64, f64)) -> f64| {
            let as_entry = |(o, value): (Observation, (f64, f64))| (o.row, o.col, part(value), o.weight);
            Sparse::group((rows, cols), true, || known.iter().zip(known.complex_values()).map(as_entry))
        };
        let entries = by_rows(|value| value.0)?;
        let imaginary = if field == Field::Complex { by_rows(|value| value.1)?.values } else { Vec::new() };

        let has_effect = model.shrinkage.0.is_finite();
        let is_centred = has_effect || model.posterior.is_some();
        let by_rows = model.scaling.as_ref().is_some_and(|scaling| scaling.by_rows);
        let scaling = by_rows.then(|| Scaling::of_rows(&known, model.loss.kind == LossKind::Huber));
        let scaling = scaling.map(|scaling| if is_centred { scaling } else { scaling.uncentred() });
        let rank = row_ridge.nrows();
        let mut ridge = row_ridge.clone();
        if has_effect {
            ridge.resize_with(rank + 1, rank + 1, |k, l| if k == l { model.shrinkage.0 } else { 0.0 });
        }
        Ok(Self { model, placed: known, left_out, entries, imaginary, scaling, ridge })
    }

    /// The model's posterior, if it has one, with these rows in the places that `sources` gives.
    fn posterior(&self, sources: &[Option<usize>]) -> Result<Option<Posterior>> {
        let folded = |posterior: &Posterior| posterior.folded(sources, &self.entries, self.units());
        self.model.posterior.as_ref().map(folded).transpose()
    }

    fn units(&self) -> Option<&Scaling> {
        self.scaling.as_ref().or(self.model.scaling.as_ref())
    }

    fn fit(&self, row: usize) -> Result<Row> {
        let Self { model, entries, .. } = self;
        let x = factors(&model.solution.estimate);
        if model.is_complex() {
            let u = fit_complex_row(x, (entries, &self.imaginary), row, &self.ridge, model.loss)?;
            return Ok(Row { u, effect: 0.0 });
        }
        let rank = x.s.len();
        let (centre, row_unit) = self.scaling.as_ref().map_or((0.0, 1.0), |own| (own.centres[row], own.units[row]));
        let by_columns = model.scaling.as_ref().filter(|scaling| !scaling.by_rows);
        let col = |k: usize| entries.places[k] as usize;
        let col_unit = |k: usize| by_columns.map_or(1.0, |scaling| scaling.units[col(k)]);
        // A constant line says nothing of the factors.
        let used: Vec<usize> = entries.line(row).filter(|&k| row_unit > 0.0 && col_unit(k) > 0.0).collect();
        require_memory(16.0 * used.len() as f64 * rank as f64, || PURPOSE.into())?;

        let target = |&k: &usize| {
            let fixed = centre + model.biases.at(None, Some(col(k)));
            let weight = entries.weight(k);
            match model.loss.kind.definition().has_link() {
                true => Target { offset: fixed, value: entries.values[k], weight },
                false => Target { offset: 0.0, value: (entries.values[k] - fixed) / (row_unit * col_unit(k)), weight },
            }
        };
        let design = Mat::from_fn(used.len(), self.ridge.ncols(), |i, l| match l < rank {
            true => x.s[l] * x.v.row(col(used[i]))[l] / col_unit(used[i]),
            false => 1.0,
        });
        let targets = used.iter().map(target).collect();
        let z = RowProblem { design, targets, ridge: &self.ridge, loss: model.loss }.solve()?;
        let mut in_data_units = z.iter().map(|z| row_unit * z);
        let u = in_data_units.by_ref().take(rank).collect();
        Ok(Row { u, effect: centre + in_data_units.next().unwrap_or(0.0) })
    }
}

/// Where the new rows go in the larger model.
struct Placement {
    /// For each of its rows, the new row that it takes.
    sources: Vec<Option<usize>>,
    ids: Option<Arc<Ids>>,
    /// How many rows with entries the model had seen already.
    known: usize,
}

impl Placement {
    fn new(model: &Completion, seen: &Seen, new: &Observations, entries: &Sparse) -> Result<Self> {
        let mut sources = filled(None, model.shape().0, PURPOSE)?;
        let mut ids = model.ids.as_deref().cloned();
        let mut known = 0;
        if !is_matched_by_id(model, new) {
            sources.extend((0..new.shape().0).map(Some));
            if let Some(ids) = &mut ids {
                let taken: HashSet<String> = ids.rows.iter().cloned().collect();
                let free = (ids.rows.len() + 1..).map(|number| number.to_string()).filter(|id| !taken.contains(id));
                ids.rows.extend(free.take(new.shape().0));
            }
            return Ok(Self { sources, ids: ids.map(Arc::new), known });
        }
        for (row, found) in model.index().find_all(Side::Rows, new).enumerate() {
            let id = Side::Rows.id(new.ids(), row);
            match (found, &mut ids) {
                (Some(_), _) if entries.line(row).is_empty() => {}
                (Some(at), _) if seen.row(at).is_empty() => sources[at] = Some(row),
                (Some(_), _) => known += 1,
                (None, Some(ids)) => {
                    ids.rows.push(id.into_owned());
                    sources.push(Some(row));
                }
                (None, None) => {
                    let at = numbered(&id).filter(|&at| at < Observations::MAX_EXTENT).ok_or_else(|| {
                        Error::Invalid(format!("the model has no ids, so the new row '{id}' needs a number from 1"))
                    })?;
                    require_memory(size_of::<Option<usize>>() as f64 * at as f64, || PURPOSE.into())?;
                    sources.resize(sources.len().max(at + 1), None);
                    sources[at] = Some(row);
                }
            }
        }
        Ok(Self { sources, ids: ids.map(Arc::new), known })
    }

    /// One value for each row: the old ones, with `of_new` for each new row.
    fn merged(&self, old: &[f64], of_new: impl Fn(usize) -> f64) -> Vec<f64> {
        let value = |(at, source): (usize, &Option<usize>)| source.map_or(*old.get(at).unwrap_or(&0.0), &of_new);
        self.sources.iter().enumerate().map(value).collect()
    }

    fn estimate(&self, old: &Estimate, fitted: &[Option<Row>]) -> Result<Estimate> {
        let x = factors(old);
        let (old_rows, cols) = old.geometry().shape();
        let rows = self.sources.len();
        let width = x.s.len() + old.dense().map_or(0, |_| cols);
        require_memory(8.0 * rows as f64 * width as f64, || "the larger model".into())?;
        let placed = || self.sources.iter().enumerate().filter_map(|(at, &row)| Some((at, fitted[row?].as_ref()?)));
        let field = old.geometry().field();
        let doubles = field.doubles();
        let rank = x.s.len();
        let mut u = Panel::zeros(doubles * rows, rank);
        u.view_mut().subrows_mut(0, doubles * old_rows).copy_from(x.u.view());
        for (at, row) in placed() {
            u.view_mut()
                .subrows_mut(doubles * at, doubles)
                .copy_from(MatRef::from_row_major_slice(&row.u, doubles, rank));
        }
        let dense = old.dense().map(|old| {
            let mut dense = Buffer::zeros(doubles * rows * cols);
            for (col, (column, old)) in dense.chunks_mut(doubles * rows).zip(old.chunks(doubles * old_rows)).enumerate()
            {
                column[..old.len()].copy_from_slice(old);
                for (at, row) in placed() {
                    (0..doubles).for_each(|part| column[doubles * at + part] = row.entry(x, col, part));
                }
            }
            dense
        });
        // The values of a symmetric model may be negative, and the larger one is not symmetric.
        let signs: Vec<f64> = x.s.iter().map(|s| s.signum()).collect();
        let factors = Spectral { u, s: x.s.iter().map(|s| s.abs()).collect(), v: x.v.scaled(&signs) };
        Ok(Estimate::unevaluated(Geometry::rectangular(field, rows, cols)?, dense, Some(factors)))
    }

    fn seen(&self, old: &Seen, new: &Seen) -> Result<Seen> {
        let mut seen = Seen::new();
        for (at, source) in self.sources.iter().enumerate() {
            match *source {
                Some(row) => seen.copy_row(new, row)?,
                None if at < old.rows() => seen.copy_row(old, at)?,
                None => seen.push_row(&[])?,
            }
        }
        if seen.checks.len() < seen.count() {
            seen.checks.clear();
        }
        Ok(seen)
    }
}

impl Completion {
    /// A model with more rows, each fitted to its own entries. The old rows predict the same bits.
    ///
    /// If both sides have ids, or `new` was read from a file, lines are matched as in [`Self::predict_observations`],
    /// and only the rows in which the model has no observation are fitted. Otherwise every row is appended, and
    /// columns go by position. No solve has found the larger X, so it has no objective and no residual.
    pub fn fold_in(&self, new: &Observations) -> Result<Completion> {
        let new = &self.conformed(new)?;
        let rows = NewRows::new(self, new)?;
        let training = self.training("fit new rows")?;
        let placement = Placement::new(self, &training.seen, new, &rows.entries)?;
        let mut fitted: Vec<Option<Row>> = (0..new.shape().0).map(|_| None).collect();
        for &row in placement.sources.iter().flatten() {
            fitted[row] = Some(rows.fit(row)?);
        }

        let mut solution = Solution::uncertified(placement.estimate(&self.solution.estimate, &fitted)?);
        solution.warnings.clone_from(&new.reading().warnings);
        if placement.known > 0 {
            let known = placement.known;
            solution.warnings.push(format!("{known} of the new rows were in the model already, and were not changed."));
        }
        let left_out = rows.left_out;
        if left_out > 0 {
            let warning = format!("{left_out} of the new entries are in columns never seen, and were left out.");
            solution.warnings.push(warning);
        }
        let effects = placement.merged(&self.biases.rows, |row| fitted[row].as_ref().map_or(0.0, |row| row.effect));
        let scaling = self.scaling.as_ref().map(|old| match &rows.scaling {
            Some(own) => Scaling {
                by_rows: true,
                units: placement.merged(&old.units, |row| own.units[row]),
                centres: placement.merged(&old.centres, |row| own.centres[row]),
            },
            None => old.clone(),
        });
        let seen = placement.seen(&training.seen, &Seen::of(&rows.placed)?)?;
        let biases = Biases { mean: self.biases.mean, rows: effects, cols: self.biases.cols.clone() };
        Ok(Completion {
            path: self.path.clone(),
            range: self.range,
            ranges: self.ranges.clone(),
            posterior: rows.posterior(&placement.sources)?,
            domains: self.domains.clone(),
            table_model: self.table_model.clone(),
            drawn: self
                .drawn()
                .map(|(model, drawn)| drawn.with_rows(model, &placement.sources, &Cells::of(&rows.placed)?))
                .transpose()?,
            has_companions: self.has_companions,
            ids: placement.ids,
            scaling,
            shrinkage: self.shrinkage,
            validation_rmse: self.validation_rmse,
            choices: self.choices.clone(),
            plan: self.plan.clone(),
            training: Some(Training { seen, row_ridge: training.row_ridge.clone() }),
            ..Completion::new(solution, biases, self.penalty, self.loss)
        })
    }

    /// The fit of [`Self::fold_in`] for every row of `new`, whatever its id, with no copy of the model. It gives the
    /// predictions for all the model's columns, column by column; complex ones as pairs.
    pub fn predict_new_rows(&self, new: &Observations) -> Result<Vec<f64>> {
        let new_rows = NewRows::new(self, &self.conformed(new)?)?;
        let x = factors(&self.solution.estimate);
        let (rows, cols) = (new.shape().0, self.shape().1);
        let doubles = self.solution.estimate.geometry().field().doubles();
        let mut predictions = filled(0.0, rows.saturating_mul(doubles * cols), "the predictions")?;
        if let Some((model, _)) = self.drawn() {
            let mut values = model.predict_alone(&Threads::new(1), &Cells::of(&new_rows.placed)?)?.values;
            (0..rows).for_each(|row| model.restore(values.row_mut(row)));
            for (at, prediction) in predictions.iter_mut().enumerate() {
                let col = at / rows;
                *prediction = self.clipped(self.domains[col].within(values.at(at % rows, col)), None, Some(col));
            }
            return Ok(predictions);
        }
        if let Some(posterior) = new_rows.posterior(&(0..rows).map(Some).collect::<Vec<_>>())? {
            for (at, prediction) in predictions.iter_mut().enumerate() {
                let col = Some(at / rows);
                *prediction = self.clipped(posterior.prediction(new_rows.units(), Some(at % rows), col), None, col);
            }
            return Ok(predictions);
        }
        for row in 0..rows {
            let fitted = new_rows.fit(row)?;
            for col in 0..cols {
                let baseline = self.biases.mean + fitted.effect + self.biases.cols[col];
                for part in 0..doubles {
                    predictions[doubles * (row + col * rows) + part] =
                        self.on_data_scale(baseline + fitted.entry(x, col, part), None, Some(col));
                }
            }
        }
        Ok(predictions)
    }
}
