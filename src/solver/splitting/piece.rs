//! One function of the split problem: a variable's f2ⱽ + hⱽ, or a term.

use std::ops::Range;

use crate::error::Result;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::quick_prox::QuickProx;
use crate::loss::variable::Variable;
use crate::runtime::threads::Threads;

/// What a piece is.
#[derive(Clone, Copy)]
pub(super) enum Function<'a> {
    /// That of the variable with this number.
    Own(usize, &'a Variable<'a>),
    Term(&'a Posed<'a>),
}

/// A function, and the place of its argument among all the pieces'.
pub(super) struct Piece<'a> {
    pub function: Function<'a>,
    pub range: Range<usize>,
    /// The variable that its argument is, apart from a constant, if it takes one as it is.
    pub direct: Option<usize>,
    spectral: QuickProx,
}

impl<'a> Piece<'a> {
    pub fn new(function: Function<'a>, first: usize) -> Self {
        let length = match function {
            Function::Own(_, variable) => variable.geometry.length(),
            Function::Term(posed) => posed.map.length,
        };
        let direct = match function {
            Function::Own(k, _) => Some(k),
            Function::Term(posed) => match &posed.map.blocks[..] {
                [block] if block.action.is_identity() => Some(block.variable),
                _ => None,
            },
        };
        Self { function, direct, range: first..first + length, spectral: QuickProx::default() }
    }

    /// The term whose map gives its argument, unless that is direct.
    pub fn mapped(&self) -> Option<&'a Posed<'a>> {
        match self.function {
            Function::Term(posed) if self.direct.is_none() => Some(posed),
            _ => None,
        }
    }

    /// The rank of its last prox, if it is spectral.
    pub fn rank(&self) -> usize {
        self.spectral.rank
    }

    /// Writes the z that minimises its value plus ½ Σ metric·(z − s)², and gives the value there.
    pub fn prox(&mut self, threads: &Threads, s: &[f64], metric: &[f64], z: &mut [f64]) -> Result<f64> {
        let t = metric[0].recip();
        let posed = match self.function {
            Function::Own(_, variable) => {
                let value = self.spectral.write(threads, variable, s, t, z)?;
                // Nothing else would hold back the rounding in the rest.
                variable.geometry.symmetrise(z);
                return Ok(value);
            }
            Function::Term(posed) => posed,
        };
        if let Some(function) = posed.term.spectral_function() {
            return self.spectral.write(threads, function, s, t, z);
        }
        let prox = posed.term.prox(threads, s, 1.0, metric)?;
        z.copy_from_slice(&prox.point);
        Ok(prox.value)
    }
}
