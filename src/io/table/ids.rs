//! Giving each id of one side an index, in an order that does not depend on the order of the lines.

use std::cmp::Ordering;

use hashbrown::HashMap;
use unicode_normalization::UnicodeNormalization;

use crate::data::observations::{Ids, Observations};
use crate::error::{Error, Result};
use crate::io::escape::{constant_formula, is_formula, restored, unescaped};
use crate::io::number::{Evidence, evidence, is_integer};
use crate::io::table::records::Cell;
use crate::io::text::{at_line, shown};
use crate::runtime::memory::{filled, make_room, require_memory, reserved};

const PURPOSE: &str = "storing the ids";
/// Anything longer is a runaway field. The limit also bounds what tidying one id can allocate.
const LONGEST: usize = 4096;

/// The spellings met so far, numbered in order of appearance.
#[derive(Default)]
pub struct Spellings<'a> {
    pub list: Vec<Cell<'a>>,
    /// Most ids fit in a word, and finding those never has to fetch their text from elsewhere in the file.
    short: HashMap<u64, u32>,
    long: HashMap<(&'a [u8], bool), u32>,
}

impl<'a> Spellings<'a> {
    /// The number of a spelling.
    #[inline]
    pub fn number(&mut self, id: Cell<'a>, line: usize) -> Result<u32> {
        let seed = 2 * id.text.len() as u64 + u64::from(id.quoted);
        let word = (id.text.len() < 8).then(|| id.text.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        let word = word.map(|word| word | seed << 56);
        let known = word.map_or_else(|| self.long.get(&(id.text, id.quoted)), |word| self.short.get(&word));
        known.copied().map_or_else(|| self.add(id, word, line), Ok)
    }

    fn add(&mut self, id: Cell<'a>, word: Option<u64>, line: usize) -> Result<u32> {
        check(id.text, line)?;
        let number = self.list.len();
        if number == Observations::MAX_EXTENT {
            return Err(at_line(line, format!("there are more than {number} different ids")));
        }
        make_room(&mut self.list, 1, PURPOSE)?;
        self.list.push(id);
        let stored = match word {
            Some(word) => self.short.try_reserve(1).map(|()| self.short.insert(word, number as u32)),
            None => self.long.try_reserve(1).map(|()| self.long.insert((id.text, id.quoted), number as u32)),
        };
        stored.map(|_| number as u32).map_err(|_| {
            let size = (self.short.allocation_size() + self.long.allocation_size()) as f64 * 3.0 / 1e6;
            Error::Memory(format!(
                "storing over {number} ids needs about {size:.0} MB, more than this process can have"
            ))
        })
    }

    /// The ids in index order, and the index of each spelling.
    pub fn into_ids(self) -> Result<(Vec<String>, Vec<u32>)> {
        let Self { list, short, long } = self;
        drop((short, long));
        // Strings are too small and many to check one by one. This allows for the allocator's overhead.
        let bytes: f64 = list.iter().map(|id| 96.0 + 3.0 * id.text.len() as f64).sum();
        require_memory(bytes, || PURPOSE.into())?;
        let mut ids: Vec<(String, u32)> = reserved(list.len(), PURPOSE)?;
        ids.extend(list.into_iter().map(tidy).zip(0..));
        restore_integers(&mut ids)?;
        undo_escapes(&mut ids);
        if ids.iter().all(|(id, _)| is_integer(id.as_bytes())) {
            ids.sort_unstable_by(|a, b| compare_integers(&a.0, &b.0));
        } else {
            ids.sort_unstable();
        }
        let mut indices = filled(0, ids.len(), PURPOSE)?;
        let mut distinct: Vec<String> = reserved(ids.len(), PURPOSE)?;
        for (id, number) in ids {
            if distinct.last() != Some(&id) {
                distinct.push(id);
            }
            indices[number as usize] = (distinct.len() - 1) as u32;
        }
        Ok((distinct, indices))
    }
}

fn check(id: &[u8], line: usize) -> Result<()> {
    let cause = if id.is_empty() {
        return Err(at_line(line, "an id is empty; fill it in, or remove the line if it is a total or a note"));
    } else if id.len() > LONGEST {
        &format!("is longer than {LONGEST} bytes")
    } else if id.contains(&b'\n') || id.contains(&b'\r') {
        "holds a line break; remove it, or the stray quote that joins these lines"
    } else {
        return Ok(());
    };
    Err(at_line(line, format!("the id {} {cause}", shown(id))))
}

/// The id that a spelling stands for. Systems differ, invisibly, in how they store accents and spaces.
pub fn tidy(id: Cell) -> String {
    let text = String::from_utf8_lossy(id.text);
    let text = if id.quoted && text.contains('"') { text.replace("\"\"", "\"") } else { text.into_owned() };
    if let Some(whole) = without_exponent(&text) {
        return whole.to_string();
    }
    if text.is_ascii() { text } else { text.nfc().map(|c| if c == '\u{a0}' { ' ' } else { c }).collect() }
}

/// R writes the id 100000 as `1e+05`. The sign tells that from a code such as `1e5`.
fn without_exponent(id: &str) -> Option<i64> {
    id.split_once("e+").or_else(|| id.split_once("E+"))?;
    id.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15).map(|value| value as i64)
}

/// A warning for each side on which ids differ only in letter case.
pub fn case_warnings(ids: &Ids) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for (side, ids) in [("row", &ids.rows), ("column", &ids.cols)] {
        if !ids.iter().any(|id| id.chars().any(char::is_uppercase)) {
            continue;
        }
        require_memory(ids.iter().map(|id| 64.0 + 2.0 * id.len() as f64).sum(), || PURPOSE.into())?;
        let mut folded: Vec<(String, &String)> = ids.iter().map(|id| (id.to_lowercase(), id)).collect();
        folded.sort_unstable();
        let mut groups = folded.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
        if let Some(first) = groups.next() {
            let count = first.len() + groups.map(<[_]>::len).sum::<usize>();
            warnings.push(format!(
                "{count} {side} ids differ from another only in letter case, such as {} and {}; they were kept apart.",
                shown(first[0].1.as_bytes()),
                shown(first[1].1.as_bytes())
            ));
        }
    }
    Ok(warnings)
}

/// A side that holds a bare formula was not escaped, so its apostrophes are part of its ids.
fn undo_escapes(ids: &mut [(String, u32)]) {
    if ids.iter().any(|(id, _)| is_formula(id) && constant_formula(id).is_none()) {
        return;
    }
    for (id, _) in ids {
        if let Some(plain) = unescaped(id).filter(|plain| !plain.is_empty()) {
            *id = plain;
        }
    }
}

/// NumPy, pandas and MATLAB write the id 12 as `12.0` or `1.2e+01`. This is undone only if no two ids would merge.
fn restore_integers(ids: &mut [(String, u32)]) -> Result<()> {
    let whole = |id: &str| {
        let value = id.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15)?;
        let padded = matches!(id.trim_start_matches('-').as_bytes(), [b'0', b'0'..=b'9', ..]);
        let real = id.contains('.') && !matches!(evidence(id.as_bytes()), Evidence::Ambiguous(_));
        (!padded && (real || is_integer(id.as_bytes()))).then_some(value as i64)
    };
    if !ids.iter().any(|(id, _)| id.contains('.')) || !ids.iter().all(|(id, _)| whole(id).is_some()) {
        return Ok(());
    }
    let mut values = reserved(ids.len(), PURPOSE)?;
    values.extend(ids.iter().map(|(id, _)| (whole(id), id)));
    values.sort_unstable();
    if values.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 == pair[1].1) {
        ids.iter_mut().for_each(|(id, _)| *id = whole(id).unwrap_or_default().to_string());
    }
    Ok(())
}

/// By value, however many digits; then as text, which parts `007` from `7`.
fn compare_integers(a: &str, b: &str) -> Ordering {
    fn magnitude(text: &str) -> (usize, &str) {
        let digits = text.trim_start_matches(['-', '0']);
        (digits.len(), digits)
    }
    let by_value = match (a.starts_with('-'), b.starts_with('-')) {
        (false, false) => magnitude(a).cmp(&magnitude(b)),
        (true, true) => magnitude(b).cmp(&magnitude(a)),
        (a, b) => b.cmp(&a),
    };
    by_value.then_with(|| a.cmp(b))
}

/// The name or word that a cell of a wide table stands for.
pub fn name_of(cell: &[u8]) -> String {
    let text = String::from_utf8_lossy(cell);
    tidy(Cell { text: restored(&text).replace(char::is_control, " ").as_bytes(), quoted: true })
}
