//! Rows that sum up the others: totals, means and the like. They are known by their values.
//!
//! A row is a summary if it is one statistic of the other rows in every column, more closely than chance allows. Less
//! agreement will do where its name says which statistic, or beside another summary. A name alone never does.

use std::cell::OnceCell;

use crate::error::Result;
use crate::runtime::memory::require_memory;

/// So many rows at the top, and at the foot, may be summaries. pandas describes a table in eight.
const MOST_AT_TOP: usize = 2;
const MOST_AT_FOOT: usize = 10;
/// A row with no telling name needs so many others, and a chance below this of matching their statistic by accident.
const FEWEST_OTHERS: usize = 4;
const ACCIDENT_OF_A_SUM: f64 = 1e-2;
const ACCIDENT: f64 = 1e-5;
/// What the order of summation can change, as a share.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Statistic {
    Sum,
    Mean,
    Deviation,
    PopulationDeviation,
    Variance,
    StandardError,
    Count,
    Quantile(f64),
}

/// Each statistic, with its names in lower case and without blanks or punctuation.
const STATISTICS: [(Statistic, &[&str]); 12] = [
    (Statistic::Sum, &["total", "totals", "grandtotal", "sum", "all", "overall"]),
    (Statistic::Mean, &["mean", "average", "avg", "all", "overall", "total"]),
    (Statistic::Deviation, &["sd", "std", "stdev", "stddev", "standarddeviation"]),
    (Statistic::PopulationDeviation, &["sd", "std", "stdev", "stddev", "standarddeviation"]),
    (Statistic::Variance, &["var", "variance"]),
    (Statistic::StandardError, &["se", "sem", "stderr", "standarderror"]),
    (Statistic::Count, &["n", "count"]),
    (Statistic::Quantile(0.0), &["min", "minimum"]),
    (Statistic::Quantile(0.25), &[]),
    (Statistic::Quantile(0.5), &["median"]),
    (Statistic::Quantile(0.75), &[]),
    (Statistic::Quantile(1.0), &["max", "maximum"]),
];

/// A column's values in the rows that may be summed up: those of the middle, and a few more.
struct Others<'a> {
    middle: &'a Middle,
    more: Vec<f64>,
    /// How many of those rows have a gap.
    gaps: f64,
}

struct Middle {
    values: Vec<f64>,
    /// Most rows fail at the first column, so the others are never sorted.
    sorted: OnceCell<Vec<f64>>,
    mean: f64,
    squares: f64,
}

impl Middle {
    fn new(values: Vec<f64>) -> Self {
        let mean: f64 = values.iter().map(|value| value / values.len() as f64).sum();
        let squares = values.iter().map(|value| (value - mean).powi(2)).sum();
        Self { values, sorted: OnceCell::new(), mean, squares }
    }

    fn sorted(&self) -> &[f64] {
        self.sorted.get_or_init(|| {
            let mut sorted = self.values.clone();
            sorted.sort_unstable_by(f64::total_cmp);
            sorted
        })
    }
}

impl Others<'_> {
    fn count(&self) -> f64 {
        (self.middle.values.len() + self.more.len()) as f64
    }

    /// The `k`-th least value, from 0.
    fn in_order(&self, k: usize) -> f64 {
        let sorted = self.middle.sorted();
        let skipped = k.saturating_sub(self.more.len());
        let mut near = [&sorted[skipped..sorted.len().min(k + 1)], &self.more].concat();
        *near.select_nth_unstable_by(k - skipped, f64::total_cmp).1
    }

    fn of(&self, statistic: Statistic) -> f64 {
        let (Middle { values, mean: inner, squares, .. }, count) = (self.middle, self.count());
        let mean = inner + self.more.iter().map(|value| value - inner).sum::<f64>() / count;
        let more: f64 = self.more.iter().map(|value| (value - mean).powi(2)).sum();
        let squares = squares + values.len() as f64 * (inner - mean).powi(2) + more;
        match statistic {
            Statistic::Sum => mean * count,
            Statistic::Mean => mean,
            Statistic::Deviation => (squares / (count - 1.0)).sqrt(),
            Statistic::PopulationDeviation => (squares / count).sqrt(),
            Statistic::Variance => squares / (count - 1.0),
            Statistic::StandardError => (squares / (count - 1.0) / count).sqrt(),
            Statistic::Count => count,
            Statistic::Quantile(_) if count == 0.0 => f64::NAN,
            Statistic::Quantile(share) => {
                let at = share * (count - 1.0);
                (1.0 - at.fract()) * self.in_order(at as usize) + at.fract() * self.in_order(at.ceil() as usize)
            }
        }
    }

    /// How far the statistic may have been from that, before the gaps were made.
    fn slack(&self, statistic: Statistic) -> f64 {
        let (least, greatest) = (self.of(Statistic::Quantile(0.0)), self.of(Statistic::Quantile(1.0)));
        let (range, share) = (greatest - least, self.gaps / (self.count() + self.gaps));
        match statistic {
            Statistic::Sum => self.gaps * (least.abs().max(greatest.abs()) + range),
            Statistic::Count => self.gaps,
            Statistic::Variance => share * range * range,
            _ => share * range,
        }
    }
}

/// The place of the last digit that a value shows.
fn last_place(value: f64) -> f64 {
    let decimals = value.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
    10f64.powi(-(decimals as i32))
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Evidence {
    Against,
    /// The row is a statistic of the others, which may be an accident.
    Agrees,
    Proves,
}

/// A row at an edge.
struct Candidate {
    row: usize,
    name: String,
    /// Each entry's column, value and last place.
    cells: Vec<(usize, f64, f64)>,
}

impl Candidate {
    fn evidence_for(&self, (statistic, names): (Statistic, &[&str]), columns: &[Others], rows: usize) -> Evidence {
        let cells = || self.cells.iter().map(|&(col, value, place)| (&columns[col], value, place));
        let is_within = |others: &Others, value: f64, tolerance: f64| {
            (others.of(statistic) - value).abs() <= tolerance + ROUNDING * value.abs()
        };
        if names.contains(&self.name.as_str()) {
            let is_near =
                |(others, value, place): (&Others, f64, f64)| is_within(others, value, place + others.slack(statistic));
            // A total may cover rows that are not shown, and gives a rate or a price as some mean of the others.
            let is_beyond =
                |(others, value, _): (&Others, f64, f64)| statistic == Statistic::Sum && value > others.of(statistic);
            let is_among = |(others, value, _): (&Others, f64, f64)| {
                let range = others.of(Statistic::Quantile(0.0))..=others.of(Statistic::Quantile(1.0));
                statistic == Statistic::Sum && range.contains(&value)
            };
            let fits = |cell| is_near(cell) || is_beyond(cell);
            if cells().all(|cell| fits(cell) || is_among(cell)) && cells().any(fits) {
                return Evidence::Proves;
            }
        }
        if self.cells.is_empty() || !cells().all(|(others, value, place)| is_within(others, value, 0.5 * place)) {
            return Evidence::Against;
        }
        let chance: f64 =
            cells().map(|(others, _, place)| (0.5 * place / others.of(Statistic::Deviation)).min(1.0)).product();
        let accident = match statistic {
            Statistic::Sum => ACCIDENT_OF_A_SUM,
            // A row of the data may well be a copy of another.
            Statistic::Quantile(_) | Statistic::Count => 0.0,
            _ => ACCIDENT,
        };
        // A row of an exact low-rank matrix may be the sum of the others, but not of what their gaps leave.
        let skips_gaps = cells().any(|(others, ..)| others.gaps > 0.0);
        let is_telling = rows >= FEWEST_OTHERS && self.cells.len() > 1 && chance < accident && skips_gaps;
        if is_telling { Evidence::Proves } else { Evidence::Agrees }
    }

    fn evidence(&self, columns: &[Others], rows: usize) -> Evidence {
        STATISTICS.into_iter().map(|named| self.evidence_for(named, columns, rows)).max().unwrap_or(Evidence::Against)
    }
}

/// The rows at the top and at the foot that are statistics of the rest, rising. Each cell is a row, a column and a number.
pub fn summary_rows(
    (rows, cols): (usize, usize),
    cells: impl Iterator<Item = (usize, usize, f64)>,
    name: impl Fn(usize) -> String,
) -> Result<Vec<usize>> {
    require_memory(16.0 * (rows + 64) as f64 * cols as f64, || "looking for rows of totals".into())?;
    let candidate = |row: usize| {
        let name = name(row).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
        Candidate { row, name, cells: Vec::new() }
    };
    let top = MOST_AT_TOP.min(rows / 3);
    let foot = MOST_AT_FOOT.min(rows - top);
    let mut edges: Vec<Candidate> = (0..top).chain(rows - foot..rows).map(candidate).collect();
    let mut middles = vec![Vec::new(); cols];
    for (row, col, value) in cells {
        match if row < top { Some(row) } else { row.checked_sub(rows - foot).map(|k| top + k) } {
            Some(k) => edges[k].cells.push((col, value, last_place(value))),
            None => middles[col].push(value),
        }
    }
    let middles: Vec<Middle> = middles.into_iter().map(Middle::new).collect();

    let mut most = Vec::new();
    for (at_top, at_foot) in (0..=top).flat_map(|at_top| (0..=foot).map(move |at_foot| (at_top, at_foot))) {
        let others = rows - at_top - at_foot;
        if at_top + at_foot <= most.len() || others < 2 {
            continue;
        }
        let kept = at_top..edges.len() - at_foot;
        let mut columns: Vec<Others> =
            middles.iter().map(|middle| Others { middle, more: Vec::new(), gaps: 0.0 }).collect();
        edges[kept.clone()]
            .iter()
            .flat_map(|row| &row.cells)
            .for_each(|&(col, value, _)| columns[col].more.push(value));
        columns.iter_mut().for_each(|column| column.gaps = others as f64 - column.count());
        let blocks = [&edges[..kept.start], &edges[kept.end..]];
        let sums_up = |block: &&[Candidate]| {
            let evidence = block.iter().map(|row| row.evidence(&columns, others));
            let held: Vec<Evidence> = evidence.take_while(|&evidence| evidence != Evidence::Against).collect();
            block.is_empty() || (held.len() == block.len() && held.contains(&Evidence::Proves))
        };
        if blocks.iter().all(sums_up) {
            most = blocks.into_iter().flatten().map(|candidate| candidate.row).collect();
        }
    }
    Ok(most)
}

/// Whether a row's name is that of a sum or a mean.
pub fn is_named_total(name: &[u8]) -> bool {
    let words = ["total", "totals", "grand total", "sum", "mean", "average"];
    words.iter().any(|word| name.eq_ignore_ascii_case(word.as_bytes()))
}
