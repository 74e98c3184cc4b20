//! Warnings where the observations cannot determine a completion.

use crate::data::observations::Observations;

/// Groups of places that lines link, by union and find.
struct Groups {
    parents: Vec<usize>,
}

impl Groups {
    fn root(&mut self, mut place: usize) -> usize {
        while self.parents[place] != place {
            self.parents[place] = self.parents[self.parents[place]];
            place = self.parents[place];
        }
        place
    }
}

/// What the pattern and the values alone show, one sentence each.
pub(super) fn warnings(observations: &Observations) -> Vec<String> {
    let entries = observations.sparse();
    let mut groups = Groups { parents: (0..entries.extent).collect() };
    let mut is_seen = vec![false; entries.extent];
    let mut group_count = 0;
    let mut seen_count = 0;
    let mut empty_lines = 0;
    for line in 0..entries.lines() {
        let mut places = entries.line(line).map(|k| entries.places[k] as usize).peekable();
        let Some(&first) = places.peek() else {
            empty_lines += 1;
            continue;
        };
        if group_count == 1 && seen_count == entries.extent {
            continue;
        }
        for place in places {
            if !std::mem::replace(&mut is_seen[place], true) {
                group_count += 1;
                seen_count += 1;
            }
            let (own, other) = (groups.root(first), groups.root(place));
            groups.parents[other] = own;
            group_count -= usize::from(own != other);
        }
    }

    let mut warnings = Vec::new();
    if group_count > 1 {
        warnings.push(format!(
            "The rows and columns fall into {group_count} groups that no observation links, so a prediction across \
             groups is a guess; complete each group alone, or add observations that link them."
        ));
    }
    let empty_places = entries.extent - seen_count;
    let (rows, cols) = if observations.is_tall() { (empty_lines, empty_places) } else { (empty_places, empty_lines) };
    if rows + cols > 0 {
        warnings.push(format!(
            "No value was observed in {rows} of the rows and {cols} of the columns, so only the effects predict those."
        ));
    }
    if let Some(first) = entries.values.first().filter(|&first| entries.values.iter().all(|value| value == first)) {
        warnings.push(format!(
            "Every observed value is {first}, so nothing tells the gaps apart; if only the ones were recorded, give the \
             zeros too."
        ));
    }
    warnings
}

/// The warning for an exact fit of this rank, if some rows or columns have too few entries to fix their factors.
pub(super) fn thin_lines(observations: &Observations, rank: usize) -> Option<String> {
    let (rows, cols) = observations.shape();
    let mut counts = vec![0; rows + cols];
    for o in observations.iter() {
        counts[o.row] += 1;
        counts[rows + o.col] += 1;
    }
    let thin = counts.iter().filter(|&count| (1..rank).contains(count)).count();
    (thin > 0).then(|| {
        format!("The data has rank {rank} exactly, but {thin} of its rows and columns have fewer entries, so their gaps are not determined.")
    })
}
