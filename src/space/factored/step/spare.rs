//! The directions outside an iterate that its next step may take up.
//!
//! They are the leading left singular vectors of N = (I − UUᵀ)G(I − VVᵀ). On noisy data these crowd around the
//! threshold, where the power method would need dozens of steps to tell them apart and a few blocks of Lanczos do.

use crate::error::Result;
use crate::linalg::iterative::krylov::Krylov;
use crate::linalg::panel::Panel;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// A step sees at least this many directions below the threshold; padding to whole vectors adds up to seven.
const FEWEST: usize = 3;
/// The width of a block. For the same work, narrow blocks and a deep search find more.
pub(crate) const BLOCK: usize = 8;
/// A search takes this many blocks, and two vectors more for each direction that enters.
const DEPTH: usize = 4;
/// While every eigenvalue is below this share of the level, the power method is enough to keep watch.
const NEAR: f64 = 0.75;
/// While nothing enters, a search runs only once in this many steps.
const WATCH_EVERY: u32 = 4;
/// Singular values that differ by this share are a wide gap apart.
const WIDE_GAP: f64 = 0.1;
/// Far above the level, it takes a gap of this share, and values beyond it that fall so many times less over so many places.
const CLIFF: f64 = 0.2;
const FLATNESS: f64 = 2.0;
const FLAT_RUN: usize = 3;
/// The steps for which a crowd beyond such a gap waits, so that the components before it are fitted first.
const CROWD_WAITS: u32 = 2;

/// What one search is told.
pub(crate) struct Request<'a> {
    /// U.
    pub locked: &'a Panel,
    /// A multiple of NNᵀ, on vectors orthogonal to U.
    pub operator: &'a dyn Fn(&Panel) -> Result<Panel>,
    /// The eigenvalue above which a direction enters.
    pub level: f64,
    /// The most directions that may enter.
    pub most: usize,
    /// Whether a value of the iterate is so small that its vectors still mix with those outside.
    pub crowded: bool,
}

/// Short vectors that go on converging from step to step.
pub(crate) struct Spare {
    vectors: Panel,
    /// Steps until the next search.
    rest: u32,
}

impl Spare {
    pub fn new(short: usize) -> Self {
        Self { vectors: Panel::zeros(short, 0), rest: 0 }
    }

    /// Makes the next step search, because the problem has changed.
    pub fn wake(&mut self) {
        self.rest = 0;
    }

    /// The most directions that a search from this rank can return, padding included.
    pub fn most_returned(rank: usize, most: usize) -> usize {
        Panel::padded(rank + most + FEWEST) - rank
    }

    /// Puts these vectors first.
    pub fn prefer(&mut self, vectors: &Panel, random: &mut Random) {
        self.vectors = Panel::joined(&[vectors, &self.vectors], vectors.cols() + self.vectors.cols(), random);
    }

    /// The directions for one step. With U they fill whole vectors, or all of the short side.
    pub fn search(&mut self, threads: &Threads, request: &Request<'_>, random: &mut Random) -> Result<Panel> {
        let rank = request.locked.cols();
        let room = request.locked.rows() - rank;
        let wanted = |entering: usize| Self::most_returned(rank, entering.min(request.most)).min(room);
        let earlier = std::mem::replace(&mut self.vectors, Panel::zeros(request.locked.rows(), 0));
        if self.rest > 0 {
            self.rest -= 1;
            return Ok(Panel::joined(&[&earlier], wanted(0), random));
        }
        let mut krylov = Krylov::new(threads, request.locked, Panel::joined(&[&earlier], BLOCK.min(room), random));
        let mut dimension = 1;
        loop {
            while krylov.dimension() < dimension && krylov.has_room() {
                krylov.extend(request.operator)?;
            }
            // Any directions give a valid step, so an overflow here is no error.
            let Ok((values, coordinates)) = krylov.ritz_pairs() else {
                return Ok(Panel::joined(&[&earlier], wanted(0), random));
            };
            if dimension == 1 && earlier.cols() > 0 && (request.most == 0 || values[0] < NEAR * request.level) {
                self.rest = WATCH_EVERY - 1;
                return Ok(Panel::joined(&[&krylov.into_image()], wanted(0), random));
            }
            let entering = entering(&values, request.level).min(request.most);
            dimension = (DEPTH + 2 * entering / BLOCK) * BLOCK;
            if krylov.dimension() >= dimension || !krylov.has_room() {
                let is_crowd_waiting = values.get(entering + BLOCK).is_some_and(|&value| value > request.level);
                self.rest = match entering {
                    0 if !request.crowded => WATCH_EVERY - 1,
                    _ if is_crowd_waiting && entering < request.most => CROWD_WAITS,
                    _ => 0,
                };
                let found = krylov.vectors(&coordinates, (wanted(entering) + BLOCK).min(values.len()));
                self.vectors = Panel::copy_of(found.view().get(.., wanted(entering).min(found.cols())..));
                return Ok(Panel::joined(&[&found], wanted(entering), random));
            }
        }
    }
}

/// How many of these falling eigenvalues should enter. Those beyond a wide gap wait if they are close to the level, or close
/// to each other: they are mostly the sampling noise of the ones before it, and sink once those are fitted.
fn entering(values: &[f64], level: f64) -> usize {
    let roots: Vec<f64> = values.iter().take_while(|&&value| value > level).map(|value| value.sqrt()).collect();
    let is_first_to_wait = |&k: &usize| {
        let gap = roots[k - 1] - roots[k];
        let is_near_level = gap > 2.0 * (roots[k] - level.sqrt());
        let is_flat = roots.get(k + FLAT_RUN).is_some_and(|later| gap > FLATNESS * (roots[k] - later));
        (is_near_level && gap > WIDE_GAP * roots[k - 1]) || (is_flat && gap > CLIFF * roots[k - 1])
    };
    (1..roots.len()).find(is_first_to_wait).unwrap_or(roots.len())
}
