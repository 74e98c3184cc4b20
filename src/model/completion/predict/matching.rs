//! Finding a model's rows and columns by id. Where there are no ids, a line's id is its number, counting from 1.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use crate::data::observations::{Ids, Observations};

/// The rows or the columns.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Rows,
    Cols,
}

impl Side {
    /// The id of a line.
    pub fn id(self, ids: Option<&Arc<Ids>>, index: usize) -> Cow<'_, str> {
        match (ids, self) {
            (Some(ids), Side::Rows) => Cow::Borrowed(&ids.rows[index]),
            (Some(ids), Side::Cols) => Cow::Borrowed(&ids.cols[index]),
            (None, _) => Cow::Owned((index + 1).to_string()),
        }
    }

    fn extent(self, (rows, cols): (usize, usize)) -> usize {
        [rows, cols][self as usize]
    }
}

/// The index that an id stands for where there are no ids.
pub(crate) fn numbered(id: &str) -> Option<usize> {
    id.parse::<usize>().ok()?.checked_sub(1)
}

/// The index of each of a model's ids.
pub(crate) struct Index {
    ids: Option<Arc<Ids>>,
    shape: (usize, usize),
    by_id: Option<[HashMap<String, usize>; 2]>,
}

impl Index {
    pub(crate) fn new(ids: Option<Arc<Ids>>, shape: (usize, usize)) -> Self {
        let by_id = ids.as_ref().map(|ids| [&ids.rows, &ids.cols].map(|ids| ids.iter().cloned().zip(0..).collect()));
        Self { ids, shape, by_id }
    }

    /// Whether it was made for these very ids.
    pub(crate) fn is_of(&self, ids: Option<&Arc<Ids>>) -> bool {
        self.ids.as_ref().map(Arc::as_ptr) == ids.map(Arc::as_ptr)
    }

    pub fn find(&self, side: Side, id: &str) -> Option<usize> {
        match &self.by_id {
            Some(by_id) => by_id[side as usize].get(id).copied(),
            None => numbered(id).filter(|&index| index < side.extent(self.shape)),
        }
    }

    /// The model's index for each line of other observations.
    pub(crate) fn find_all(&self, side: Side, other: &Observations) -> impl Iterator<Item = Option<usize>> {
        (0..side.extent(other.shape())).map(move |line| self.find_line(side, other, line))
    }

    /// The model's index for one line of other observations.
    pub(crate) fn find_line(&self, side: Side, other: &Observations, line: usize) -> Option<usize> {
        match (&self.ids, other.ids()) {
            (None, None) => (line < side.extent(self.shape)).then_some(line),
            (_, ids) => self.find(side, &side.id(ids, line)),
        }
    }
}
