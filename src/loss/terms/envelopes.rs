//! The terms of one solve, each as its Moreau envelope.

use std::cell::{Cell, OnceCell};

use crate::error::Result;
use crate::loss::maps::action::Stored;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::split::Split;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The terms. A change of ρ or of a multiplier changes them, and earlier points must then be evaluated anew.
pub struct Envelopes<'a> {
    /// Those that depend on any element.
    pub terms: Vec<Posed<'a>>,
    /// The size that the data suggest for X, once a start has shown it. A later start may be far from it.
    pub data_size: OnceCell<f64>,
    /// ρ. Until it is set, they are left out.
    pub rho: Cell<Option<f64>>,
    /// The unit of each variable. Every length of a solve is in these, and the least is 1.
    pub units: Vec<f64>,
}

impl Envelopes<'_> {
    /// Sets each term's multiplier, and gives the old ones.
    pub fn replace_multipliers(&self, multipliers: Vec<Buffer>) -> Vec<Buffer> {
        self.terms.iter().zip(multipliers).map(|(term, multiplier)| term.multiplier.replace(multiplier)).collect()
    }

    /// The split of each term, given the image of the term at each position.
    pub fn splits_of(&self, image: impl Fn(usize) -> Result<Buffer>) -> Result<Vec<Split>> {
        let Some(rho) = self.rho.get() else { return Ok(Vec::new()) };
        self.terms.iter().enumerate().map(|(k, term)| term.split(image(k)?, rho)).collect()
    }

    /// The split of each term at these values of the variables.
    pub fn splits(&self, threads: &Threads, x: &[Stored<'_>]) -> Result<Vec<Split>> {
        self.splits_of(|k| self.terms[k].map.apply(threads, x))
    }
}
