//! Tables that parse, but probably not as their author meant. Each doubt names the option that settles it.

use crate::data::summaries::is_named_total;
use crate::error::Result;
use crate::io::entries::Entries;
use crate::io::number::{is_fraction, is_integer, is_number, parse};
use crate::io::table::columns::{COL, ROW, VALUE, role};
use crate::io::table::layout::{Layout, quote_line};
use crate::io::table::records::Cell;
use crate::io::text::{at_line, shown};
use crate::options::Options;
use crate::options::values::Decimal;

/// `ids` holds the spellings of each side, which `entries` refer to by number.
pub fn raise(entries: &Entries, ids: [&[Cell]; 2], layout: &Layout, options: &Options) -> Result<()> {
    let table = Table { entries, ids, layout };
    if options.header.is_none() {
        table.header_may_be_entry()?;
        table.entry_may_be_heading()?;
    }
    if options.columns.is_none() {
        for side in [ROW, COL] {
            table.ids_may_be_grouped(side)?;
            table.ids_may_be_values(side)?;
            table.entry_may_be_note(side)?;
        }
    }
    Ok(())
}

struct Table<'a> {
    entries: &'a Entries,
    ids: [&'a [Cell<'a>]; 2],
    layout: &'a Layout<'a>,
}

impl Table<'_> {
    /// The number of the spelling on one side of entry `k`.
    fn spelling(&self, k: usize, side: usize) -> usize {
        let (row, col, _) = self.entries.triplets[k];
        (if side == ROW { row } else { col }) as usize
    }

    /// The entries that have this spelling.
    fn uses(&self, side: usize, number: usize) -> impl Iterator<Item = usize> {
        (0..self.entries.triplets.len()).filter(move |&k| self.spelling(k, side) == number)
    }

    fn is_named(&self, wanted: usize) -> bool {
        self.layout.header.as_ref().is_some_and(|header| role(header.text(self.layout.columns[wanted])).is_some())
    }

    /// `Ann,Alien,four` passes for a header, until Ann or Alien turns up again.
    fn header_may_be_entry(&self) -> Result<()> {
        let Some(header) = self.layout.header.as_ref().filter(|_| !self.is_named(VALUE)) else { return Ok(()) };
        let name = |side: usize| header.text(self.layout.columns[side]);
        let recurs = |side: usize| self.ids[side].iter().any(|id| id.text == name(side));
        let has_number = name(VALUE).split(u8::is_ascii_whitespace).any(is_number);
        if recurs(ROW) || recurs(COL) || (has_number && !self.is_named(ROW) && !self.is_named(COL)) {
            let cause = format!(
                "the value {} is not a number; correct it or, if this line is a header, set 'header' to true",
                shown(name(VALUE))
            );
            return Err(at_line(header.line, cause));
        }
        Ok(())
    }

    /// `Ratings of 2024`, pandas' `0,1,2` and a line of sizes all pass for entries.
    fn entry_may_be_heading(&self) -> Result<()> {
        let (count, (.., value)) = (self.entries.triplets.len(), self.entries.triplets[0]);
        if self.layout.header.is_some() || count < 3 {
            return Ok(());
        }
        let number = |id: &Cell| parse(id.text, Decimal::Point);
        let only_word = |side: usize| {
            let (first, others) = (&self.ids[side][0], &self.ids[side][1..]);
            number(first).is_none() && others.iter().all(|id| number(id).is_some()) && self.uses(side, 0).count() == 1
        };
        let bounds = |side: usize| {
            let first = number(&self.ids[side][0]);
            first.is_some() && self.ids[side].iter().all(|id| number(id).is_some_and(|id| Some(id) <= first))
        };
        let is_year = |number: f64| number.fract() == 0.0 && (1900.0..2100.0).contains(&number);
        let is_day = |number: f64| number.fract() == 0.0 && (1.0..=31.0).contains(&number);
        let is_date = match [ROW, COL].map(|side| number(&self.ids[side][0])) {
            [Some(first), Some(second)] if is_day(second) && self.uses(ROW, 0).count() == 1 => {
                let values = || self.entries.triplets[1..].iter().map(|entry| entry.2.abs());
                let rows = || self.ids[ROW][1..].iter().filter_map(number);
                // The year must stand out in its column, or ordinary entries would be doubted.
                (is_day(first) && is_year(value) && values().all(|other| other < 1000.0))
                    || (is_year(first) && is_day(value) && rows().all(|other| other < 1000.0))
            }
            _ => false,
        };
        let kind = if only_word(ROW) || only_word(COL) {
            "a title"
        } else if (self.ids[ROW][0].text, self.ids[COL][0].text, value) == (b"0", b"1", 2.0) {
            "column numbers"
        } else if value == (count - 1) as f64 && bounds(ROW) && bounds(COL) {
            "the numbers of rows, columns and entries"
        } else if is_date {
            "a date"
        } else {
            return Ok(());
        };
        let line = self.entries.line(0);
        let text = quote_line(self.layout.entries.lines, line);
        let remedy = "set the option 'header' to false to read it, or 'skip_lines' to pass over it";
        Err(at_line(line, format!("{text} may be an entry or {kind}; {remedy}")))
    }

    /// Fractions among the ids betray a full matrix, or columns in another order.
    fn ids_may_be_values(&self, side: usize) -> Result<()> {
        let ids = self.ids[side];
        if self.is_named(VALUE) || !ids.iter().all(|id| is_integer(id.text) || is_number(id.text)) {
            return Ok(());
        }
        let cause = "looks like a value, but each line must be a row id, a column id and a value; name those columns";
        ids.iter().position(|id| is_fraction(id.text)).map_or(Ok(()), |number| self.refuse(side, number, cause))
    }

    /// A spreadsheet's `1,500` among integers would not match `1500`, in this file or in another.
    fn ids_may_be_grouped(&self, side: usize) -> Result<()> {
        let ids = self.ids[side];
        let is_grouped = |id: &Cell| {
            let whole_with = |mark: Decimal, byte: u8| !id.text.contains(&byte) && parse(id.text, mark).is_some();
            let ends_in_group = id.text.iter().rev().take_while(|byte| byte.is_ascii_digit()).count() == 3;
            let is_formatted =
                id.text.len() > 4 && !is_integer(id.text) && !id.text.iter().any(u8::is_ascii_alphabetic);
            is_formatted && ends_in_group && (whole_with(Decimal::Point, b'.') || whole_with(Decimal::Comma, b','))
        };
        if !ids.iter().any(|id| is_integer(id.text)) || !ids.iter().all(|id| is_integer(id.text) || is_grouped(id)) {
            return Ok(());
        }
        let cause = "may have a thousands separator; remove it or, to keep the ids as text, name the columns";
        ids.iter().position(is_grouped).map_or(Ok(()), |number| self.refuse(side, number, cause))
    }

    /// A total at the foot, or an entry that was commented out, would become a row of its own.
    fn entry_may_be_note(&self, side: usize) -> Result<()> {
        let ids = self.ids[side];
        let last = self.spelling(self.entries.triplets.len() - 1, side);
        if is_named_total(ids[last].text) && ids.len() > 1 && self.uses(side, last).count() == 1 {
            return self.refuse(side, last, "looks like a summary; remove the line or, to keep it, name the columns");
        }
        let is_marked = |id: &Cell| !id.quoted && matches!(id.text, [b'#' | b'%', ..]);
        let among_integers = |id: &Cell| is_marked(id) || is_integer(id.text);
        match ids.iter().position(is_marked) {
            Some(number)
                if self.layout.columns[side] == 0 && ids.iter().all(among_integers) && !ids.iter().all(is_marked) =>
            {
                self.refuse(side, number, "may begin a comment; remove the line or, to keep it, name the columns")
            }
            _ => Ok(()),
        }
    }

    fn refuse(&self, side: usize, number: usize, cause: &str) -> Result<()> {
        let line = self.entries.line(self.uses(side, number).next().unwrap_or(0));
        let id = shown(self.ids[side][number].text);
        Err(at_line(line, format!("the id {id} {cause} in the option 'columns', as in 1,2,3")))
    }
}
