//! Tall, thin matrices in the layout that the sparse kernels want.

use faer::{Accum, Mat, MatMut, MatRef};

use crate::linalg::dense::product::{PACKING_COST, gram, multiply_here, product, small};
use crate::linalg::vector;
use crate::runtime::buffer::{Buffer, LINE};
use crate::runtime::random::Random;
use crate::runtime::threads::{Threads, split_at_ranges};

/// A row-major matrix whose rows are padded with zeros to whole cache lines.
#[derive(Debug, Clone)]
pub struct Panel {
    rows: usize,
    cols: usize,
    data: Buffer,
}

impl Panel {
    /// The padded length of a row of `cols` entries.
    pub fn padded(cols: usize) -> usize {
        cols.max(1).next_multiple_of(LINE)
    }

    /// A panel with arbitrary contents, for a caller that overwrites all of it, padding included.
    pub fn dirty(rows: usize, cols: usize) -> Self {
        Self { rows, cols, data: Buffer::dirty(rows * Self::padded(cols)) }
    }

    /// A panel of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, data: Buffer::zeros(rows * Self::padded(cols)) }
    }

    /// A copy of what [`Self::data`] gave for a panel of so many columns.
    pub fn from_data(cols: usize, data: &[f64]) -> Self {
        Self { rows: data.len() / Self::padded(cols), cols, data: Buffer::copy_of(data) }
    }

    /// A copy of a matrix.
    pub fn copy_of(matrix: MatRef<'_, f64>) -> Self {
        let mut panel = Self::zeros(matrix.nrows(), matrix.ncols());
        panel.view_mut().copy_from(matrix);
        panel
    }

    /// The first `cols` columns of `parts` side by side, filled up with random columns of about unit length.
    pub fn joined(parts: &[&Panel], cols: usize, random: &mut Random) -> Self {
        let mut panel = Self::dirty(parts[0].rows, cols);
        let (stride, scale) = (panel.stride(), (12.0 / panel.rows as f64).sqrt());
        for (i, row) in panel.data.chunks_exact_mut(stride).enumerate() {
            let mut filled = 0;
            for part in parts {
                let taken = part.cols.min(cols - filled);
                row[filled..filled + taken].copy_from_slice(&part.row(i)[..taken]);
                filled += taken;
            }
            row[filled..cols].fill_with(|| (random.uniform() - 0.5) * scale);
            row[cols..].fill(0.0);
        }
        panel
    }

    /// All the columns of `parts`.
    pub fn side_by_side(parts: &[&Panel]) -> Self {
        // No column is left to draw.
        Self::joined(parts, parts.iter().map(|part| part.cols).sum(), &mut Random::new(0))
    }

    /// A panel of independent standard normal numbers.
    pub fn gaussian(rows: usize, cols: usize, random: &mut Random) -> Self {
        Self::copy_of(Mat::from_fn(rows, cols, |_, _| random.normal()).as_ref())
    }

    /// The vectors as columns.
    pub fn from_columns(rows: usize, columns: &[impl AsRef<[f64]>]) -> Self {
        let mut panel = Self::zeros(rows, columns.len());
        for (j, column) in columns.iter().enumerate() {
            panel.view_mut().col_mut(j).copy_from(faer::ColRef::from_slice(column.as_ref()));
        }
        panel
    }

    /// The entries, column by column.
    pub fn to_column_major(&self) -> Buffer {
        let mut values = Buffer::dirty(self.rows * self.cols);
        MatMut::from_column_major_slice_mut(&mut values, self.rows, self.cols).copy_from(self.view());
        values
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, without padding.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The distance between rows.
    pub fn stride(&self) -> usize {
        Self::padded(self.cols)
    }

    /// One row, with its padding.
    pub fn row(&self, i: usize) -> &[f64] {
        &self.data[i * self.stride()..][..self.stride()]
    }

    /// All rows, with their padding.
    pub fn data(&self) -> &[f64] {
        &self.data
    }

    /// All rows, with their padding, which must stay zero.
    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// The matrix.
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.data, self.rows, self.stride()).subcols(0, self.cols)
    }

    /// The matrix.
    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        let stride = self.stride();
        MatMut::from_row_major_slice_mut(&mut self.data, self.rows, stride).subcols_mut(0, self.cols)
    }

    /// Calls `task` with the index of each row and the row, padding included.
    pub fn for_each_row(&mut self, threads: &Threads, task: impl Fn(usize, &mut [f64]) + Sync) {
        let (stride, parts) =
            (self.stride(), Threads::ranges(self.rows, Threads::parts(vector::ENTRY_COST * self.data.len())));
        threads.map(split_at_ranges(&mut self.data, parts, |i| i * stride), |(rows, data)| {
            rows.zip(data.chunks_exact_mut(stride)).for_each(|(i, row)| task(i, row));
        });
    }

    /// self·diag(scales).
    pub fn scaled(&self, scales: &[f64]) -> Self {
        let mut panel = Self::dirty(self.rows, self.cols);
        let mut padded = scales.to_vec();
        padded.resize(self.stride(), 1.0);
        for (row, own) in panel.data.chunks_exact_mut(self.stride()).zip(self.data.chunks_exact(self.stride())) {
            row.iter_mut().zip(own.iter().zip(&padded)).for_each(|(entry, (own, scale))| *entry = own * scale);
        }
        panel
    }

    /// The first `cols` columns.
    pub fn leading(&self, threads: &Threads, cols: usize) -> Self {
        let mut panel = Self::dirty(self.rows, cols);
        panel.for_each_row(threads, |i, row| {
            row[..cols].copy_from_slice(&self.row(i)[..cols]);
            row[cols..].fill(0.0);
        });
        panel
    }

    /// The listed columns.
    pub fn chosen(&self, columns: &[usize]) -> Self {
        let mut panel = Self::zeros(self.rows, columns.len());
        panel.for_each_row(&Threads::new(1), |i, row| {
            row.iter_mut().zip(columns).for_each(|(entry, &j)| *entry = self.row(i)[j]);
        });
        panel
    }

    /// ‖self + other·diag(scales)‖².
    pub fn shifted_square(&self, threads: &Threads, other: &Panel, scales: &[f64]) -> f64 {
        let parts = Threads::ranges(self.rows, Threads::parts(vector::ENTRY_COST * self.data.len()));
        let squares = threads.map(parts, |rows| {
            let mut sums = vec![0.0; scales.len()];
            for i in rows {
                for (sum, ((a, b), scale)) in sums.iter_mut().zip(self.row(i).iter().zip(other.row(i)).zip(scales)) {
                    *sum += (a + b * scale).powi(2);
                }
            }
            sums.iter().sum::<f64>()
        });
        squares.iter().sum()
    }

    /// The mean square of each column over some rows, each with its mass.
    pub fn mean_squares(&self, rows: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let (mut sums, mut total) = (vec![0.0; self.cols], 0.0);
        for (i, mass) in rows {
            sums.iter_mut().zip(self.row(i)).for_each(|(sum, entry)| *sum += mass * entry * entry);
            total += mass;
        }
        sums.iter().map(|sum| if total > 0.0 { sum / total } else { 0.0 }).collect()
    }

    /// y −= self·selfᵀ·x.
    pub fn subtract_outer(&self, x: &[f64], y: &mut [f64]) {
        let along = -small(self.view().transpose(), MatRef::from_column_major_slice(x, self.rows, 1));
        multiply_here(MatMut::from_column_major_slice_mut(y, self.rows, 1), Accum::Add, self.view(), along.as_ref());
    }

    /// selfᵀ·other.
    pub fn inner(&self, threads: &Threads, other: &Panel) -> Mat<f64> {
        product(threads, self.view().transpose(), other.view())
    }

    /// selfᵀ·self.
    pub fn gram(&self, threads: &Threads) -> Mat<f64> {
        gram(threads, self.view().transpose())
    }

    /// self·mix.
    pub fn times(&self, threads: &Threads, mix: MatRef<'_, f64>) -> Self {
        let mut out = Self::dirty(self.rows, mix.ncols());
        out.multiply(threads, Accum::Replace, self.view(), mix);
        out
    }

    /// self = tall·mix or self += tall·mix.
    pub fn multiply(&mut self, threads: &Threads, accumulate: Accum, tall: MatRef<'_, f64>, mix: MatRef<'_, f64>) {
        // Zero columns in the small factor write the padding as part of the product.
        let stride = self.stride();
        let mut padded = Panel::zeros(mix.nrows(), stride);
        padded.view_mut().subcols_mut(0, self.cols).copy_from(mix);
        let ranges = Threads::ranges(
            self.rows,
            Threads::parts_with_overhead(self.rows * stride * mix.nrows(), PACKING_COST * stride * mix.nrows()),
        );
        threads.map(split_at_ranges(&mut self.data, ranges, |i| i * stride), |(rows, out)| {
            let out = MatMut::from_column_major_slice_mut(out, stride, rows.len());
            multiply_here(out, accumulate, padded.view().transpose(), tall.subrows(rows.start, rows.len()).transpose());
        });
    }
}

/// matrix·block.
pub fn panel_product(threads: &Threads, matrix: MatRef<'_, f64>, block: &Panel) -> Panel {
    if matrix.nrows() <= matrix.ncols() {
        return Panel::copy_of(product(threads, matrix, block.view()).as_ref());
    }
    let mut image = Panel::dirty(matrix.nrows(), block.cols());
    image.multiply(threads, Accum::Replace, matrix, block.view());
    image
}
