//! Entries that are given more than once.

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::options::values::Duplicates;
use crate::runtime::memory::require_memory;

/// Sorts each line and applies `rule` to repeats; with none, they pool their weights. Gives the line and place of a forbidden one.
pub(super) fn sort_and_merge(sparse: &mut Sparse, rule: Option<Duplicates>) -> Result<Option<(usize, usize)>> {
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
                let mean = || group.iter().map(|entry| entry.1 * (entry.2 / total)).sum();
                let mean_weight = total / group.len() as f64;
                (value, weight) = match rule {
                    Some(Duplicates::Error) => return Ok(Some((j, place as usize))),
                    Some(Duplicates::Last) => (value, weight),
                    Some(Duplicates::Sum) => (group.iter().map(|entry| entry.1).sum(), mean_weight),
                    Some(Duplicates::Mean) => (mean(), mean_weight),
                    None => (mean(), total),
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
