//! Excel's workbooks: which sheet is meant.

mod cell;
mod csv;

use std::io::{self, Cursor, Read};

use calamine::{Reader, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::io::text::shown;
use crate::io::unpacked::Unpacked;
use crate::io::workbook::csv::{Workbook, sheet_as_csv};
use crate::options::Options;
use crate::runtime::memory::require_memory;

const ZIP: &[u8] = b"PK\x03\x04";

/// What is to be said of the sheet that was read.
#[derive(Clone)]
pub struct Sheet {
    /// Which sheet it was, if the user did not say and there are others.
    choice: Option<String>,
    notes: Vec<String>,
}

impl Sheet {
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.choice.iter().map(|choice| format!("Of {choice}.")).chain(self.notes.clone())
    }

    /// A refusal of the sheet's content, with the choice that may have caused it.
    pub fn explain(&self, error: Error) -> Error {
        match error {
            Error::Format(message) => {
                let choice = self.choice.iter().map(|choice| format!(". Of {choice}"));
                let notes = self.notes.iter().map(|note| format!(". {}", note.trim_end_matches('.')));
                Error::Format(message + &choice.chain(notes).collect::<String>())
            }
            other => other,
        }
    }
}

/// Refuses an archive that unpacks beyond the limit, by the sizes that it states and then by its real ones.
fn require_size(mut archive: ZipArchive<Cursor<&[u8]>>, room: &Unpacked) -> Result<()> {
    room.require_room(archive.decompressed_size().map_or(0, |size| u64::try_from(size).unwrap_or(u64::MAX)))?;
    let mut total = 0;
    for index in 0..archive.len() {
        let size = archive
            .by_index(index)
            .map_err(io::Error::from)
            .and_then(|part| io::copy(&mut part.take(room.limit + 1 - total), &mut io::sink()));
        total += size.map_err(|cause| Error::Format(format!("the archive is cut short or damaged: {cause}")))?;
        room.require_room(total)?;
    }
    require_memory(total as f64, || "unpacking the workbook".into())
}

/// The sheet that the options name, or else the first visible one that holds anything, as CSV. `None` unless the bytes
/// are a workbook.
pub fn read_sheet(bytes: &[u8], options: &Options) -> Result<Option<(Vec<u8>, Sheet)>> {
    let Some(Ok(archive)) = bytes.starts_with(ZIP).then(|| ZipArchive::new(Cursor::new(bytes))) else {
        return Ok(None);
    };
    let room = || Unpacked::from_packed(bytes.len());
    require_size(archive, &room())?;
    let workbook: Option<Workbook> = Xlsx::new(Cursor::new(bytes)).ok();
    let Some(mut workbook) = workbook.filter(|workbook| !workbook.sheet_names().is_empty()) else { return Ok(None) };
    let grids: Vec<_> =
        workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let visible: Vec<&String> =
        grids.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| &sheet.name).collect();
    let listed = visible.iter().map(|name| shown(name.as_bytes())).collect::<Vec<_>>().join(", ");
    if let Some(name) = &options.sheet {
        if !grids.iter().any(|sheet| sheet.name == *name) {
            let name = shown(name.as_bytes());
            return Err(Error::Format(format!("there is no sheet {name}; set the option 'sheet' to one of {listed}")));
        }
        return sheet_as_csv(&mut workbook, name, room())
            .map(|(csv, notes)| Some((csv, Sheet { choice: None, notes })));
    }
    for name in &visible {
        let choice =
            format!("the sheets {listed}, {} was read; to choose, set the option 'sheet'", shown(name.as_bytes()));
        let sheet = Sheet { choice: (visible.len() > 1).then_some(choice), notes: Vec::new() };
        let (csv, notes) = sheet_as_csv(&mut workbook, name, room()).map_err(|error| sheet.explain(error))?;
        if !csv.is_empty() {
            return Ok(Some((csv, Sheet { notes, ..sheet })));
        }
    }
    let hint = if grids.len() > visible.len() { "; to read a hidden one, name it in the option 'sheet'" } else { "" };
    Err(Error::Format(format!("the workbook is empty: no visible sheet has entries{hint}")))
}
