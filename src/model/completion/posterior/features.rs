//! Side features: what is known of each row, or of each column, beside its observations.

use std::collections::HashMap;

use crate::data::observations::{Ids, Observations};
use crate::error::{Error, Result, require};
use crate::linalg::sparse::matrix::Sparse;

/// The features of a group together have this deviation, so that the prior of their coefficients can make them small.
const DEVIATION: f64 = 0.3;

/// Tables with one row for each row, or for each column, of the data, and one column for each feature.
///
/// Where the data and a table both have ids, its rows are matched by id, and those that the data lacks are added to it.
/// Columns whose ids share the part before `=` are the levels of one category. A gap counts as the feature's mean.
#[derive(Debug, Clone, Copy, Default)]
pub struct Features<'a> {
    /// The features of the rows.
    pub rows: Option<&'a Observations>,
    /// The features of the columns.
    pub cols: Option<&'a Observations>,
}

/// One side's features, as the sampler reads them.
pub struct Design {
    /// A line for each feature, whose places are the side's lines.
    pub values: Sparse,
    /// The group of each feature, from 0. A group's coefficients share their precision.
    pub groups: Vec<usize>,
}

/// For each row of `table`, its line on a side of the data. Any ids that the side lacks are added to `ids`.
fn lines_of(table: &Observations, side: &str, count: usize, ids: Option<&mut Vec<String>>) -> Result<Vec<usize>> {
    let given = table.shape().0;
    let (Some(ids), Some(own)) = (ids, table.ids()) else {
        require!(given == count, "the {side} features have {given} rows; give one for each of the {count} {side}s");
        return Ok((0..count).collect());
    };
    let mut line_of: HashMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
    let mut added = count..;
    let lines: Vec<usize> =
        own.rows.iter().filter_map(|id| line_of.remove(id.as_str()).or_else(|| added.next())).collect();
    if let Some(&first) = line_of.values().min() {
        return Err(Error::Invalid(format!(
            "{} of the {side}s have no features, such as '{}'; give each a row of them, with gaps for what is unknown",
            line_of.len(),
            ids[first]
        )));
    }
    ids.extend(own.rows.iter().zip(&lines).filter(|&(_, &line)| line >= count).map(|(id, _)| id.clone()));
    Ok(lines)
}

impl Design {
    pub fn none(lines: usize) -> Result<Self> {
        Ok(Self { values: Sparse::group((0, lines), false, std::iter::empty)?, groups: Vec::new() })
    }

    fn new(table: &Observations, lines: &[usize]) -> Result<Self> {
        table.require_real("be features")?;
        require!(table.count() > 0, "the features hold no value; give some, or none");
        let count = table.shape().1;
        let mut names = HashMap::new();
        let mut group_of = |feature: usize| {
            let category = table.ids().and_then(|ids| ids.cols[feature].split_once('=')).map(|parts| parts.0);
            let next = names.len();
            *names.entry(category).or_insert(next)
        };
        let groups: Vec<usize> = (0..count).map(&mut group_of).collect();

        let given =
            Sparse::group((count, lines.len()), false, || table.iter().map(|o| (o.col, lines[o.row], o.value, 1.0)))?;
        // The centre and the unit of each feature, and the variance of each group in those units.
        let mut variances = vec![0.0; names.len()];
        let mut measure = |feature: usize| {
            let values = &given.values[given.line(feature)];
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
            if values.iter().all(|&value| value == values[0]) {
                return (0.0, f64::INFINITY);
            }
            // An indicator keeps its unit, so that a rare one weighs little; and its zeros, unless a gap would pass for one.
            let is_indicator = values.iter().all(|&value| value == 0.0 || value == 1.0);
            variances[groups[feature]] += if is_indicator { variance } else { 1.0 };
            let centre = if is_indicator && values.len() == lines.len() { 0.0 } else { mean };
            (centre, if is_indicator { 1.0 } else { variance.sqrt() })
        };
        let scales: Vec<(f64, f64)> = (0..count).map(&mut measure).collect();
        let standardised = |(feature, line, value, _): (usize, usize, f64, f64)| {
            let (centre, unit) = scales[feature];
            let value = DEVIATION * (value - centre) / (unit * variances[groups[feature]].sqrt());
            value.is_normal().then_some((feature, line, value, 1.0))
        };
        let values = Sparse::group((count, lines.len()), false, || given.entries().filter_map(standardised))?;
        Ok(Self { values, groups })
    }
}

impl Features<'_> {
    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_none() && self.cols.is_none()
    }

    /// The data with any rows and columns that only the features have, and the design of each side.
    pub(super) fn matched(&self, data: &Observations) -> Result<(Observations, [Design; 2])> {
        let mut ids: Option<Ids> = data.ids().map(|ids| Ids::clone(ids));
        let design = |table: Option<&Observations>, side: &str, count: usize, ids: Option<&mut Vec<String>>| match table
        {
            Some(table) => Design::new(table, &lines_of(table, side, count, ids)?),
            None => Design::none(count),
        };
        let rows = design(self.rows, "row", data.shape().0, ids.as_mut().map(|ids| &mut ids.rows))?;
        let cols = design(self.cols, "column", data.shape().1, ids.as_mut().map(|ids| &mut ids.cols))?;
        let shape = (rows.values.extent, cols.values.extent);
        let larger = match ids.filter(|_| shape != data.shape()) {
            Some(ids) => {
                data.moved(shape, |o| Some((o.row, o.col)))?.with_ids(ids)?.with_reading(data.reading().clone())
            }
            None => data.clone(),
        };
        Ok((larger, [rows, cols]))
    }
}
