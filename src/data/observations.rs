//! The observed entries of a matrix.

use std::sync::Arc;

use crate::data::repeats::sort_and_merge;
use crate::data::table::{ColumnKind, Table};
use crate::error::{Error, Result, require};
use crate::linalg::field::Field;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::vector;
use crate::options::Options;
use crate::runtime::memory::filled;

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

/// What the positions of rows and columns mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    /// The caller's own positions in an array.
    Array,
    /// A line is known by its id or, if it has none, by its number from 1.
    Numbered,
    /// The same, where the lines are just those that a list of entries mentions.
    Listed,
}

/// The observed entries of a matrix, each pair once and with a weight above 0. Clones share their storage.
#[derive(Debug, Clone, PartialEq)]
pub struct Observations {
    rows: usize,
    cols: usize,
    field: Field,
    /// Whether each entry's mirror image is there too, with the same value and weight.
    is_mirrored: bool,
    /// Lines run across the shorter side, so that the kernels gather from the smaller factor. Complex entries are those of
    /// the real array that the matrix is stored as or, if it is tall, its conjugate transpose.
    sparse: Arc<Sparse>,
    ids: Option<Arc<Ids>>,
    reading: Arc<Reading>,
    origin: Origin,
    /// The table whose variables the columns stand for. Cells or rows of it may have been left out since.
    table: Option<Arc<Table>>,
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

    /// From a table's numbers and categories. A column of words is categories if it has up to 30 that recur; each
    /// then has a column of 1s and 0s, with the id `name=word`.
    pub fn from_table(table: Table, options: &Options) -> Result<Self> {
        let table = table.without(&options.missing).classified();
        let reading = Reading { warnings: table.unfillable(), ..Reading::default() };
        Ok(Self::from_variables(table)?.with_reading(reading))
    }

    /// The same, for a table whose kinds are settled.
    pub(crate) fn from_variables(table: Table) -> Result<Self> {
        let ids = Ids { rows: table.row_ids().to_vec(), cols: table.col_ids()? };
        require!(!ids.cols.is_empty(), "no column holds numbers, or a few words that recur");
        let list = || {
            table.variables().flat_map(|(column, places)| {
                let (first, is_words) = (places.start, matches!(column.kind, ColumnKind::Words(_)));
                // A word that the model has never seen says nothing.
                let usable = column.known().filter(move |&(_, cell)| !is_words || (cell as usize) < column.width());
                usable.flat_map(move |(row, cell)| {
                    let value = move |col: usize| if is_words { f64::from(col - first == cell as usize) } else { cell };
                    places.clone().map(move |col| Observation { row, col, value: value(col), weight: 1.0 })
                })
            })
        };
        let shape = (ids.rows.len(), ids.cols.len());
        let observations = Self::collect(shape, list, |k| format!("entry {k}"), &Options::default())?.with_ids(ids)?;
        Ok(Self { table: Some(Arc::new(table)), ..observations })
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
        if let Some(pair) = sort_and_merge(&mut sparse, Some(options.duplicates))? {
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
        Ok(Self {
            rows,
            cols,
            field: Field::Real,
            is_mirrored: false,
            sparse: Arc::new(sparse),
            ids: None,
            reading: Arc::default(),
            origin: Origin::Array,
            table: None,
        })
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

    pub(crate) fn with_origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    pub(crate) fn origin(&self) -> Origin {
        self.origin
    }

    pub(crate) fn is_from_file(&self) -> bool {
        self.origin != Origin::Array
    }

    /// The table that they were made from, if any.
    pub(crate) fn table(&self) -> Option<&Arc<Table>> {
        self.table.as_ref()
    }

    /// Some rows of `whole`, whose columns are those of its table.
    pub(crate) fn with_variables_of(self, whole: &Self) -> Self {
        Self { table: whole.table.clone(), ..self }
    }

    /// The columns that hold numbers, and no category's 1s and 0s.
    pub(crate) fn numeric_cols(&self) -> Vec<bool> {
        let Some(table) = &self.table else { return vec![true; self.cols] };
        table.variables().flat_map(|(column, places)| places.map(|_| column.kind == ColumnKind::Numbers)).collect()
    }

    /// How their file was read.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// The column-major matrix, with NaN for each missing entry.
    pub fn to_dense(&self) -> Result<Vec<f64>> {
        self.require_real("be copied out")?;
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
        self.sparse.count() / self.field.doubles()
    }

    /// Whether so many entries are observed that this is a table with gaps, and no list of ratings.
    pub(crate) fn is_well_filled(&self) -> bool {
        const WELL_FILLED: f64 = 0.3;
        self.count() as f64 >= WELL_FILLED * self.rows as f64 * self.cols as f64
    }

    pub(crate) fn mean_weight(&self) -> f64 {
        let weights = &self.sparse.weights;
        if weights.is_empty() { 1.0 } else { weights.iter().map(|weight| weight / weights.len() as f64).sum() }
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

    /// Every observation: row by row if the matrix is tall, otherwise column by column. A complex one has its modulus as
    /// its value; [`Self::complex_values`] gives the parts.
    pub fn iter(&self) -> impl Iterator<Item = Observation> + '_ {
        let tall = self.is_tall();
        let is_complex = self.is_complex();
        let entries = self.sparse.entries().enumerate().filter(move |(k, _)| !is_complex || k % 2 == 0);
        entries.map(move |(k, (line, place, value, weight))| {
            let (place, value) =
                if is_complex { (place / 2, value.hypot(self.sparse.values[k + 1])) } else { (place, value) };
            let (row, col) = if tall { (line, place) } else { (place, line) };
            Observation { row, col, value, weight }
        })
    }

    /// The real and imaginary parts of each value, in the order of [`Self::iter`].
    pub fn complex_values(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let sign = if self.is_tall() { -1.0 } else { 1.0 };
        let values = self.sparse.values.chunks_exact(self.field.doubles());
        values.map(move |parts| (parts[0], parts.get(1).map_or(0.0, |imaginary| sign * imaginary)))
    }

    /// The observations for which `change(position, observation)` gives a value, with that value. Complex ones keep theirs.
    pub fn filter_map(&self, change: impl Fn(usize, Observation) -> Option<f64>) -> Result<Self> {
        let doubles = self.field.doubles();
        let tall = self.is_tall();
        let kept = || {
            self.iter().enumerate().filter_map(|(k, o)| Some((k, o, change(k, o)?))).flat_map(|(k, o, value)| {
                (doubles * k..doubles * (k + 1)).map(move |at| {
                    let value = if doubles == 1 { value } else { self.sparse.values[at] };
                    (if tall { o.row } else { o.col }, self.sparse.places[at] as usize, value, o.weight)
                })
            })
        };
        let sparse = Sparse::group((self.sparse.lines(), self.sparse.extent), !self.sparse.weights.is_empty(), kept)?;
        Ok(Self { sparse: Arc::new(sparse), is_mirrored: false, ..self.clone() })
    }

    /// The observations to which `place` gives a row and a column in a matrix of this shape. They have no ids.
    pub(crate) fn moved(
        &self,
        shape: (usize, usize),
        place: impl Fn(Observation) -> Option<(usize, usize)>,
    ) -> Result<Self> {
        let part = |part: fn((f64, f64)) -> f64| {
            let at_place = |(o, value): (Observation, (f64, f64))| {
                place(o).map(|(row, col)| Observation { row, col, value: part(value), ..o })
            };
            let list = || self.iter().zip(self.complex_values()).filter_map(at_place);
            Self::collect(shape, list, |k| format!("entry {k}"), &Options::default())
        };
        let real = part(|value| value.0)?;
        if self.is_complex() { real.with_imaginary_parts(&part(|value| value.1)?) } else { Ok(real) }
    }

    /// Whether the values are complex.
    pub fn is_complex(&self) -> bool {
        self.field == Field::Complex
    }

    pub(crate) fn field(&self) -> Field {
        self.field
    }

    pub(crate) fn require_real(&self, purpose: &str) -> Result<()> {
        require!(!self.is_complex(), "the observations are complex, and only real ones can {purpose}");
        Ok(())
    }

    /// Complex observations, from these real parts and the imaginary parts of the same entries.
    pub fn with_imaginary_parts(&self, imaginary: &Self) -> Result<Self> {
        self.require_real("be given imaginary parts")?;
        imaginary.require_real("be imaginary parts")?;
        let (real, other) = (&*self.sparse, &*imaginary.sparse);
        let is_alike = self.shape() == imaginary.shape() && real.starts == other.starts && real.places == other.places;
        require!(is_alike, "the real and the imaginary parts must be given for the same entries; a gap is NaN in both");
        require!(2 * real.extent <= Self::MAX_EXTENT, "the shorter side of complex observations must be under 2^31");
        let sign = if self.is_tall() { -1.0 } else { 1.0 };
        let pairs = || {
            real.entries().zip(&other.values).flat_map(|((line, place, value, weight), imaginary)| {
                [(line, 2 * place, value, weight), (line, 2 * place + 1, sign * imaginary, weight)]
            })
        };
        let sparse = Sparse::group((real.lines(), 2 * real.extent), !real.weights.is_empty(), pairs)?;
        Ok(Self { field: Field::Complex, sparse: Arc::new(sparse), ..self.clone() })
    }

    /// The same observations in a field that holds theirs.
    pub(crate) fn in_field(&self, field: Field) -> Result<Self> {
        match (self.field, field) {
            (Field::Real, Field::Complex) => self.with_imaginary_parts(&self.filter_map(|_, _| Some(0.0))?),
            (Field::Complex, Field::Real) => {
                Err(Error::Invalid("the observations are complex; make the structure complex".into()))
            }
            _ => Ok(self.clone()),
        }
    }

    /// Real observations of the same entries, for what depends only on which those are.
    pub(crate) fn pattern(&self) -> Result<Self> {
        if !self.is_complex() {
            return Ok(self.clone());
        }
        let numbered = || self.iter().enumerate().map(|(k, o)| Observation { value: k as f64, ..o });
        Self::collect(self.shape(), numbered, |_| String::new(), &Options::default())
    }

    /// For a square real matrix: the table in which each entry also stands at its mirror image, and shares its weight with
    /// it. Two mirror entries become their weighted mean.
    pub(crate) fn mirrored(&self) -> Result<Self> {
        let halves = || {
            self.sparse.entries().flat_map(|(line, place, value, weight)| {
                [(line, place, value, 0.5 * weight), (place, line, value, 0.5 * weight)]
            })
        };
        let mut sparse = Sparse::group((self.rows, self.cols), true, halves)?;
        sort_and_merge(&mut sparse, None)?;
        if sparse.weights.iter().all(|&weight| weight == 1.0) {
            sparse.weights = Vec::new();
        }
        Ok(Self { sparse: Arc::new(sparse), is_mirrored: true, ..self.clone() })
    }

    pub(crate) fn is_mirrored(&self) -> bool {
        self.is_mirrored
    }

    /// The same, where a change has kept the mirror images together.
    pub(crate) fn still_mirrored(self, before: &Self) -> Self {
        Self { is_mirrored: before.is_mirrored, ..self }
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
