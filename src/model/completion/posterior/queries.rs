//! What a completion with draws can say: means, intervals and imputations, in the data's units.

use crate::error::{Error, Result, require};
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::posterior::draws::{Kind, Posterior};
use crate::model::completion::posterior::mixture::{normal_share, quantile};
use crate::model::completion::posterior::new_rows::Entry;
use crate::model::completion::predict::model::Completion;
use crate::model::completion::scaling::Scaling;
use crate::model::statistics;
use crate::runtime::memory::filled;
use crate::runtime::random::Random;

impl Posterior {
    /// The centre and the unit of an entry.
    fn scale(&self, scaling: Option<&Scaling>, row: Option<usize>, col: Option<usize>) -> (f64, f64) {
        let own = scaling.and_then(|scaling| Some((scaling, if scaling.by_rows { row } else { col }?)));
        own.map_or((self.centre, self.unit), |(scaling, line)| (scaling.centres[line], scaling.units[line]))
    }

    /// The mean of an entry, in the data's units.
    pub(crate) fn prediction(&self, scaling: Option<&Scaling>, row: Option<usize>, col: Option<usize>) -> f64 {
        let (centre, unit) = self.scale(scaling, row, col);
        centre + unit * self.mean(row, col)
    }

    /// [`Self::with_rows`], for rows in the data's units. `scaling` is theirs.
    pub(crate) fn folded(&self, sources: &[Option<usize>], new: &Sparse, scaling: Option<&Scaling>) -> Result<Self> {
        let entry = |row: usize, k: usize| {
            let col = new.places[k] as usize;
            let (centre, unit) = self.scale(scaling, Some(row), Some(col));
            // A constant line says nothing of the factors.
            (unit > 0.0).then(|| Entry { col, value: (new.values[k] - centre) / unit, weight: new.weight(k) })
        };
        self.with_rows(sources, new, |row| new.line(row).filter_map(|k| entry(row, k)).collect())
    }
}

impl Completion {
    /// How many draws it holds, and so how many imputations it can give. It is 0 for a fit without the option `draws`.
    pub fn draws(&self) -> usize {
        let of_table = self.drawn.as_ref().map_or(0, |drawn| drawn.count);
        self.posterior.as_ref().map_or(of_table, |posterior| posterior.count)
    }

    fn require_posterior(&self, purpose: &str) -> Result<&Posterior> {
        let refusal =
            || Error::Invalid(format!("only a posterior gives {purpose}; fit with the option 'draws', as of 100"));
        self.posterior.as_ref().ok_or_else(refusal)
    }

    /// The central interval that holds a new observation of an entry with the probability `level`, noise included. For
    /// yes-or-no data it is that of the chance of a yes. The indices are as for [`Self::predict`].
    pub fn interval(&self, row: Option<usize>, col: Option<usize>, level: f64) -> Result<(f64, f64)> {
        require!(level > 0.0 && level < 1.0, "the level is {level}; give a number between 0 and 1, such as 0.9");
        if let Some((model, drawn)) = self.drawn() {
            let Some(col) = col else { return Ok((f64::NEG_INFINITY, f64::INFINITY)) };
            let (lower, upper) = drawn.interval(model, row, col, level);
            let possible = |end: f64| self.clipped(self.domains[col].within(end), row, Some(col));
            return Ok((possible(lower), possible(upper)));
        }
        let posterior = self.require_posterior("intervals")?;
        let parts: Vec<(f64, f64)> = posterior.entries(row, col).collect();
        let (centre, unit) = posterior.scale(self.scaling.as_ref(), row, col);
        let end = |share: f64| match posterior.kind {
            Kind::YesOrNo => {
                normal_share(statistics::quantile(&mut parts.iter().map(|part| part.0).collect::<Vec<f64>>(), share))
            }
            _ => self.clipped(centre + unit * quantile(&parts, share), row, col),
        };
        Ok((end(0.5 - 0.5 * level), end(0.5 + 0.5 * level)))
    }

    /// Number `index` of `count` imputations: the table that was fitted, column by column, with one draw and its noise in
    /// the gaps. The draws are spread over the chain, so that they are as independent as can be.
    pub fn imputation(&self, index: usize, count: usize) -> Result<Vec<f64>> {
        let draws = self.draws();
        require!(
            count <= draws || draws == 0,
            "{count} imputations need as many draws, and there are {draws}; raise the option 'draws'"
        );
        require!(index < count, "there is no imputation {index} among {count}; count from 0");
        if let Some((model, drawn)) = self.drawn() {
            let (table, (rows, cols)) = (drawn.imputation(model, index)?, self.shape());
            let cell = |(row, col): (usize, usize)| match table.at(row, col) {
                value if !drawn.cells.at(row, col).is_nan() => value,
                value if value.is_nan() => self.predict(Some(row), Some(col)),
                value => self.domains[col].nearest(value),
            };
            return Ok((0..rows * cols).map(|at| cell((at % rows, at / rows))).collect());
        }
        let posterior = self.require_posterior("imputations")?;
        let draw = (index + 1) * draws / count - 1;
        let mut random = Random::new(draw as u64);
        let (rows, cols) = self.shape();
        let mut table = filled(0.0, rows.saturating_mul(cols), "an imputed table")?;
        let mut is_flag = vec![true; cols];
        posterior.data.entries().for_each(|(_, col, value, _)| is_flag[col] &= value == 0.0 || value == 1.0);
        for (at, value) in table.iter_mut().enumerate() {
            let (row, col) = (Some(at % rows), Some(at / rows));
            let (mean, deviation) = posterior.entry(draw, row, col);
            let (centre, unit) = posterior.scale(self.scaling.as_ref(), row, col);
            let noisy = centre + unit * (mean + deviation * random.normal());
            *value = match posterior.kind {
                Kind::YesOrNo => f64::from(noisy > 0.0),
                Kind::Table if is_flag[at / rows] && self.clipped(f64::INFINITY, row, col) == 1.0 => {
                    f64::from(noisy > 0.5)
                }
                _ => self.clipped(noisy, row, col),
            };
        }
        posterior.data.entries().for_each(|(row, col, value, _)| table[row + col * rows] = value);
        Ok(table)
    }
}
