//! One part of a saved result: a file of its folder, or a piece of its bytes.

use std::borrow::Cow;
use std::io::{self, Write};

use faer::MatRef;

use crate::model::completion::predict::training::Seen;

/// A matrix, column by column.
pub struct Array<'a> {
    pub rows: usize,
    pub cols: usize,
    pub values: Cow<'a, [f64]>,
}

impl Array<'_> {
    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.cols)
    }
}

pub type Print<'a> = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + 'a>;

/// Text is the same in a folder and in bytes. Each has its own way to write a matrix.
pub enum Part<'a> {
    Array(Array<'a>),
    View(MatRef<'a, f64>),
    Text(Print<'a>),
}

/// One line for each row, with its columns counted from 1.
pub fn print_seen(out: &mut dyn Write, seen: &Seen) -> io::Result<()> {
    for row in 0..seen.rows() {
        for (k, col) in seen.row(row).iter().enumerate() {
            write!(out, "{}{}", if k == 0 { "" } else { " " }, col + 1)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// One line for each row, with the hash of each value in hexadecimal.
pub fn print_checks(out: &mut dyn Write, seen: &Seen) -> io::Result<()> {
    let mut line = Vec::new();
    for row in 0..seen.rows() {
        line.clear();
        for check in seen.checks_of(row) {
            line.extend([12, 8, 4, 0].map(|shift| b"0123456789abcdef"[usize::from(check >> shift) % 16]));
            line.push(b' ');
        }
        line.pop();
        line.push(b'\n');
        out.write_all(&line)?;
    }
    Ok(())
}
