//! The observed entries of a matrix.

use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::linalg::sparse::matrix::{Entry, Sparse};
use crate::linalg::vector;
use crate::options::Options;
use crate::options::values::Duplicates;
use crate::runtime::memory::{filled, require_memory};

/// One observed entry. Indices count from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    /// Its row.
    pub row: usize,
    /// Its column.
    pub col: usize,
    /// Its value. Zero is a value like any other.
    pub value: f64,
    /// Its weight in the loss, 0 or more. An entry of weight 0 is absent, whatever its value.
    pub weight: f64,
}

/// The names that a file gave to the rows and columns, in index order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ids {
    /// One id a row.
    pub rows: Vec<String>,
    /// One id a column.
    pub cols: Vec<String>,
}

/// How a file was read. It is empty for observations that came from none.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// `long`, `wide` or `matrix-market`.
    pub layout: &'static str,
    /// One line that says which columns were read.
    pub summary: String,
    /// Why the file may not mean what was read, a sentence each.
    pub warnings: Vec<String>,
}

/// The observed entries of a matrix, each pair once and with a weight above 0. Clones share their storage.
#[derive(Debug, Clone, PartialEq)]
pub struct Observations {
    rows: usize,
    cols: usize,
    /// Lines run across the shorter side, so that the kernels gather from the smaller factor.
    sparse: Arc<Sparse>,
    ids: Option<Arc<Ids>>,
    reading: Arc<Reading>,
}

impl Observations {
    /// The most rows or columns: indices are stored in 32 bits.
    pub const MAX_EXTENT: usize = u32::MAX as usize;

    /// From `(row, column, value)` triplets. The option `duplicates` says what a repeated pair means.
    pub fn new(rows: usize, cols: usize, triplets: &[(usize, usize, f64)], options: &Options) -> Result<Self> {
        let list = || triplets.iter().map(|&(row, col, value)| Observation { row, col, value, weight: 1.0 });
        Self::collect((rows, cols), list, |k| format!("entry {k}"), options)
    }

    /// From a column-major matrix in which NaN marks a missing entry.
    pub fn from_dense(rows: usize, cols: usize, values: &[f64], weights: Option<&[f64]>) -> Result<Self> {
        for given in [Some(values), weights].into_iter().flatten() {
            let length = given.len();
            require!(rows.checked_mul(cols) == Some(length), "a {rows} x {cols} matrix cannot have {length} entries");
        }
        let known = || (0..values.len()).filter(|&k| !values[k].is_nan());
        let weight = |k: usize| weights.map_or(1.0, |weights| weights[k]);
        let list =
            || known().map(|k| Observation { row: k % rows, col: k / rows, value: values[k], weight: weight(k) });
        let place = |n: usize| format!("entry {} (counting from 0)", known().nth(n).unwrap_or(n));
        Self::collect((rows, cols), list, place, &Options::default())
    }

    /// From any list that can be walked more than once, without copying it first.
    /// `place(k)` names the `k`-th observation in an error, as in "line 12".
    pub fn collect<I: Iterator<Item = Observation>>(
        (rows, cols): (usize, usize),
        list: impl Fn() -> I,
        place: impl Fn(usize) -> String,
        options: &Options,
    ) -> Result<Self> {
        Self::require_shape((rows, cols))?;
        let mut weighted = false;
        for (k, Observation { row, col, value, weight }) in list().enumerate() {
            require!(row < rows && col < cols, "{} lies outside the {rows} x {cols} matrix", place(k));
            require!(weight >= 0.0 && weight.is_finite(), "{} has the weight {weight}; give 0 or more", place(k));
            if weight > 0.0 {
                require!(value.is_finite(), "{} has the value {value}; leave a missing entry out", place(k));
                weighted |= weight != 1.0;
            }
        }
        let tall = rows > cols;
        let as_entry = move |o: Observation| match tall {
            true => (o.row, o.col, o.value, o.weight),
            false => (o.col, o.row, o.value, o.weight),
        };
        let present = || list().enumerate().filter(|(_, o)| o.weight > 0.0).map(|(k, o)| (k, as_entry(o)));
        let entries = || present().map(|(_, entry)| entry);
        let mut sparse = Sparse::group((rows.max(cols), rows.min(cols)), weighted, entries)?;
        let places = |pair: (usize, usize)| {
            let repeats = present().filter(|(_, entry)| (entry.0, entry.1) == pair);
            repeats.take(2).map(|(k, _)| place(k)).collect::<Vec<String>>()
        };
        if let Some(pair) = sort_and_merge(&mut sparse, options.duplicates)? {
            return Err(Error::Invalid(format!(
                "{} give the same row and column; remove one, or set the option 'duplicates' to mean, sum or last",
                places(pair).join(" and ")
            )));
        }
        if let Some((line, at, ..)) = vector::first_not_finite(&sparse.values).and_then(|k| sparse.entries().nth(k)) {
            return Err(Error::Invalid(format!(
                "{}: the sum with its repeats overflows; rescale",
                places((line, at))[0]
            )));
        }
        Ok(Self { rows, cols, sparse: Arc::new(sparse), ids: None, reading: Arc::default() })
    }

    pub(crate) fn require_shape((rows, cols): (usize, usize)) -> Result<()> {
        let extents = 1..=Self::MAX_EXTENT;
        require!(
            extents.contains(&rows) && extents.contains(&cols),
            "the matrix is {rows} x {cols}; each side must be from 1 to {}",
            Self::MAX_EXTENT
        );
        Ok(())
    }

    /// Attaches one id to each row and column.
    pub fn with_ids(self, ids: Ids) -> Result<Self> {
        let given = (ids.rows.len(), ids.cols.len());
        require!(given == self.shape(), "there are {given:?} ids for a matrix of shape {:?}", self.shape());
        Ok(Self { ids: Some(Arc::new(ids)), ..self })
    }

    pub(crate) fn with_reading(self, reading: Reading) -> Self {
        Self { reading: Arc::new(reading), ..self }
    }

    pub(crate) fn is_from_file(&self) -> bool {
        !self.reading.layout.is_empty()
    }

    /// How their file was read.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// The column-major matrix, with NaN for each missing entry.
    pub fn to_dense(&self) -> Result<Vec<f64>> {
        let mut values = filled(f64::NAN, self.rows.saturating_mul(self.cols), "the matrix in full")?;
        self.iter().for_each(|o| values[o.row + o.col * self.rows] = o.value);
        Ok(values)
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// The number of observations.
    pub fn count(&self) -> usize {
        self.sparse.count()
    }

    /// The least and the greatest value.
    pub(crate) fn range(&self) -> Result<(f64, f64)> {
        require!(self.count() > 0, "there are no observations; give at least one, with a weight above 0");
        let widen = |(low, high): (f64, f64), &value: &f64| (low.min(value), high.max(value));
        Ok(self.sparse.values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen))
    }

    /// The ids, if the observations came from a file that has any.
    pub fn ids(&self) -> Option<&Arc<Ids>> {
        self.ids.as_ref()
    }

    /// Every observation: row by row if the matrix is tall, otherwise column by column.
    pub fn iter(&self) -> impl Iterator<Item = Observation> + '_ {
        let tall = self.is_tall();
        self.sparse.entries().map(move |(line, place, value, weight)| {
            let (row, col) = if tall { (line, place) } else { (place, line) };
            Observation { row, col, value, weight }
        })
    }

    /// The observations for which `change(position, observation)` gives a value, with that value.
    pub fn filter_map(&self, change: impl Fn(usize, Observation) -> Option<f64>) -> Result<Self> {
        let kept = || {
            let changed = |(k, (entry, observation)): (usize, (Entry, Observation))| {
                change(k, observation).map(|value| (entry.0, entry.1, value, entry.3))
            };
            self.sparse.entries().zip(self.iter()).enumerate().filter_map(changed)
        };
        let sparse = Sparse::group((self.sparse.lines(), self.sparse.extent), !self.sparse.weights.is_empty(), kept)?;
        Ok(Self { sparse: Arc::new(sparse), ..self.clone() })
    }

    /// The same observations, each with a weight of 1.
    pub(crate) fn unweighted(&self) -> Self {
        Self { sparse: Arc::new(Sparse { weights: Vec::new(), ..Sparse::clone(&self.sparse) }), ..self.clone() }
    }

    /// Whether the lines of [`Self::sparse`] are rows.
    pub(crate) fn is_tall(&self) -> bool {
        self.rows > self.cols
    }

    pub(crate) fn shared_sparse(&self) -> Arc<Sparse> {
        self.sparse.clone()
    }

    #[doc(hidden)]
    pub fn sparse(&self) -> &Sparse {
        &self.sparse
    }
}

/// Sorts each line and applies `rule` to repeats. Gives the line and place of a forbidden one.
fn sort_and_merge(sparse: &mut Sparse, rule: Duplicates) -> Result<Option<(usize, usize)>> {
    let mut line: Vec<(u32, f64, f64)> = Vec::new();
    let mut kept = 0;
    for j in 0..sparse.lines() {
        let range = sparse.line(j);
        if range.start == kept && sparse.places[range.clone()].is_sorted_by(|a, b| a < b) {
            kept = range.end;
            continue;
        }
        // The stable sort takes as much again.
        require_memory(48.0 * range.len() as f64, || "sorting the observations".into())?;
        line.clear();
        line.extend(range.map(|k| (sparse.places[k], sparse.values[k], sparse.weight(k))));
        line.sort_by_key(|entry| entry.0);
        sparse.starts[j] = kept;
        for group in line.chunk_by(|a, b| a.0 == b.0) {
            let (place, mut value, mut weight) = group[group.len() - 1];
            if group.len() > 1 {
                let total: f64 = group.iter().map(|entry| entry.2).sum();
                let mean_weight = total / group.len() as f64;
                (value, weight) = match rule {
                    Duplicates::Error => return Ok(Some((j, place as usize))),
                    Duplicates::Last => (value, weight),
                    Duplicates::Sum => (group.iter().map(|entry| entry.1).sum(), mean_weight),
                    Duplicates::Mean => (group.iter().map(|entry| entry.1 * (entry.2 / total)).sum(), mean_weight),
                };
            }
            (sparse.places[kept], sparse.values[kept]) = (place, value);
            if let Some(slot) = sparse.weights.get_mut(kept) {
                *slot = weight;
            }
            kept += 1;
        }
    }
    *sparse.starts.last_mut().expect("there is one start more than lines") = kept;
    sparse.places.truncate(kept);
    sparse.values.truncate(kept);
    sparse.weights.truncate(kept);
    Ok(None)
}
