//! Rows that sum up the others: totals, means and the like.

use crate::data::observations::Observations;

/// So many rows at the top, and at the foot, may be summaries.
const MOST_AT_TOP: usize = 2;
const MOST_AT_FOOT: usize = 8;
/// A row with no telling name needs so many others, and a chance below this of matching their statistic by accident.
const FEWEST_OTHERS: usize = 4;
const ACCIDENT: f64 = 1e-2;
const ACCIDENT_OF_A_MEAN: f64 = 1e-5;
/// What the order of summation can change, as a share.
const ROUNDING: f64 = 1e-9;

/// At the table's edge these names suffice.
const TELLING_NAMES: [&str; 20] = [
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "all",
    "overall",
    "mean",
    "average",
    "avg",
    "median",
    "std",
    "stdev",
    "std dev",
    "standard deviation",
    "minimum",
    "maximum",
    "25%",
    "50%",
    "75%",
];
/// These are also states, genes and people, so the values must agree, unless a telling name stands above.
const DOUBTFUL_NAMES: [&str; 6] = ["sd", "s.d.", "min", "max", "count", "n"];

fn is_among(name: &str, names: &[&str]) -> bool {
    names.iter().any(|known| name.trim_end_matches(':').eq_ignore_ascii_case(known))
}

#[derive(Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    least: f64,
    greatest: f64,
}

impl Moments {
    const NONE: Self = Self { count: 0.0, mean: 0.0, squares: 0.0, least: f64::INFINITY, greatest: f64::NEG_INFINITY };

    fn add(&mut self, value: f64) {
        let deviation = value - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
        self.least = self.least.min(value);
        self.greatest = self.greatest.max(value);
    }

    fn deviation(&self) -> f64 {
        (self.squares / (self.count - 1.0)).sqrt()
    }
}

/// A statistic, and the greatest chance of an accident at which it marks a row with no name.
type Statistic = (fn(&Moments) -> f64, f64);

const STATISTICS: [Statistic; 7] = [
    (|column| column.mean * column.count, ACCIDENT),
    (|column| column.mean, ACCIDENT_OF_A_MEAN),
    (Moments::deviation, ACCIDENT_OF_A_MEAN),
    (|column| (column.squares / column.count).sqrt(), ACCIDENT_OF_A_MEAN),
    (|column| column.least, 0.0),
    (|column| column.greatest, 0.0),
    (|column| column.count, 0.0),
];

/// The place of the last digit that a value shows.
fn last_place(value: f64) -> f64 {
    let decimals = value.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    10f64.powi(-(decimals as i32))
}

/// A row that may be a summary.
struct Candidate {
    row: usize,
    /// Each entry's column, value and last place.
    cells: Vec<(usize, f64, f64)>,
    is_named: bool,
    is_told: bool,
}

impl Candidate {
    fn sums_up(&self, columns: &[Moments], others: usize) -> bool {
        // A row of an exact low-rank matrix may be the sum of the others, but not of what their gaps leave.
        let skips_gaps = || self.cells.iter().any(|&(col, ..)| columns[col].count < others as f64);
        let matches = |(statistic, accident): Statistic| {
            let mut chance = 1.0;
            for &(col, value, place) in &self.cells {
                let tolerance = 0.5 * place + ROUNDING * value.abs();
                let agrees = (statistic(&columns[col]) - value).abs() <= tolerance;
                if !agrees {
                    return false;
                }
                chance *= (tolerance / columns[col].deviation()).min(1.0);
            }
            self.is_named || (others >= FEWEST_OTHERS && self.cells.len() > 1 && chance < accident && skips_gaps())
        };
        self.is_told || (!self.cells.is_empty() && STATISTICS.into_iter().any(matches))
    }
}

/// The rows at the top and at the foot whose names or values show them to be statistics of the rest, rising.
pub fn summary_rows(table: &Observations) -> Vec<usize> {
    let (rows, cols) = table.shape();
    let name = |row: usize| table.ids().map_or("", |ids| &ids.rows[row]);
    let is_telling = |row: usize| is_among(name(row), &TELLING_NAMES);
    let is_doubtful = |row: usize| is_among(name(row), &DOUBTFUL_NAMES);
    let candidate = |row: usize| Candidate {
        row,
        cells: Vec::new(),
        is_named: is_telling(row) || is_doubtful(row),
        // The rows of a long file are sorted, so an edge means nothing there.
        is_told: (is_telling(row) || (is_doubtful(row) && row > 1 && is_telling(row - 1)))
            && table.reading().layout != "long",
    };
    let top = MOST_AT_TOP.min(rows / 3);
    let foot = MOST_AT_FOOT.min(rows - top);
    let mut edges: Vec<Candidate> = (0..top).chain(rows - foot..rows).map(candidate).collect();
    let mut middle = vec![Moments::NONE; cols];
    for o in table.iter() {
        let edge = if o.row < top { Some(o.row) } else { o.row.checked_sub(rows - foot).map(|k| top + k) };
        match edge {
            Some(k) => edges[k].cells.push((o.col, o.value, last_place(o.value))),
            None => middle[o.col].add(o.value),
        }
    }

    let mut most = Vec::new();
    for (at_top, at_foot) in (0..=top).flat_map(|at_top| (0..=foot).map(move |at_foot| (at_top, at_foot))) {
        let others = rows - at_top - at_foot;
        if at_top + at_foot <= most.len() || others < 2 {
            continue;
        }
        let kept = at_top..edges.len() - at_foot;
        let mut columns = middle.clone();
        edges[kept.clone()].iter().flat_map(|row| &row.cells).for_each(|&(col, value, _)| columns[col].add(value));
        let summaries = || edges[..kept.start].iter().chain(&edges[kept.end..]);
        if summaries().all(|row| row.sums_up(&columns, others)) {
            most = summaries().map(|candidate| candidate.row).collect();
        }
    }
    most
}
