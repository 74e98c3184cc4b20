//! The unit of each variable, which gives it a stepsize of its own, and the weights of the terms' rows.
//!
//! First the rows and the variables are scaled together, so that the lengths of the rows' blocks are as near to 1 as can be in
//! their logarithms (A. R. Curtis and J. K. Reid, On the automatic scaling of matrices for Gaussian elimination, 1972). That
//! does not depend on the units that either came in. Then each variable's unit follows the curvature that it meets.

use crate::error::Result;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::maps::block_row::Block;
use crate::loss::terms::posed::{Posed, RowSquares};
use crate::runtime::buffer::Buffer;
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;
use crate::solver::run::Run;

/// Rounds of scaling the rows and the variables in turn, unless the logarithms settle to this first.
const MOST_ROUNDS: usize = 200;
const SETTLED: f64 = 1e-3;
/// Power iterations for the norm of a variable's blocks.
const PASSES: usize = 5;

/// What f1 shows of one variable.
pub(super) struct Survey {
    /// Its curvature, or 0.
    pub curvature: f64,
    /// Whether there is room for the variable in full.
    pub may_be_dense: bool,
}

/// The units of a solve.
pub(super) struct Balance {
    /// One for each variable. The least is 1.
    pub units: Vec<f64>,
    /// That of f1, in those.
    pub curvature: f64,
}

/// A row that joins several variables: how many alike it stands for, and the logarithm of each block's length.
struct Link {
    count: f64,
    blocks: Vec<(usize, f64)>,
}

impl Balance {
    /// One variable keeps its units.
    pub fn of_one(terms: &mut [Posed<'_>], squares: Vec<Vec<RowSquares>>) -> Self {
        terms.iter_mut().zip(squares).for_each(|(term, squares)| term.weigh(&squares, &[1.0]));
        Self { units: vec![1.0], curvature: 0.0 }
    }

    /// Chooses the units, and weighs the terms, whose blocks have rows with these squared lengths.
    pub fn of_several(
        run: &Run<'_>,
        surveys: &[Survey],
        terms: &mut [Posed<'_>],
        squares: &[Vec<RowSquares>],
    ) -> Result<Self> {
        let curved = surveys.iter().enumerate().filter(|(_, survey)| survey.curvature > 0.0);
        let of_f1 = Link { count: 1.0, blocks: curved.map(|(k, survey)| (k, 0.5 * survey.curvature.ln())).collect() };
        let mut links: Vec<Link> = terms.iter().zip(squares).flat_map(|(term, squares)| links(term, squares)).collect();
        links.push(of_f1);
        links.retain(|link| link.blocks.len() > 1);
        let mut units = geometric_units(surveys.len(), &links);
        terms.iter_mut().zip(squares).for_each(|(term, squares)| term.weigh(squares, &units));

        let mut blocks: Vec<Vec<(&Block<'_>, &[f64])>> = surveys.iter().map(|_| Vec::new()).collect();
        terms.iter().for_each(|term| {
            term.map.blocks.iter().for_each(|block| blocks[block.variable].push((block, &term.weights)))
        });
        let random = &mut Random::new(run.context.seed);
        let mut of_terms = Vec::new();
        for ((blocks, survey), unit) in blocks.iter().zip(surveys).zip(&units) {
            of_terms.push(unit * unit * squared_norm(&run.context.threads, blocks, survey.may_be_dense, random)?);
        }
        let of_f1 = |units: &[f64]| {
            surveys.iter().zip(units).map(|(own, unit)| unit * unit * own.curvature).collect::<Vec<f64>>()
        };
        // ρ is not known yet, so f1 and the terms count alike.
        let relative = |curvatures: Vec<f64>| {
            vector::combine([(vector::largest(&curvatures).max(f64::MIN_POSITIVE).recip(), &curvatures)])
        };
        let curvatures = vector::combine([(1.0, &relative(of_f1(&units))), (1.0, &relative(of_terms))]);
        let greatest = vector::largest(&curvatures);
        for (unit, curvature) in units.iter_mut().zip(curvatures.iter()).filter(|(_, curvature)| curvature.is_normal())
        {
            *unit *= (greatest / curvature).sqrt();
        }

        let least = units.iter().copied().fold(f64::INFINITY, f64::min);
        units.iter_mut().for_each(|unit| *unit /= least);
        terms.iter_mut().for_each(|term| vector::scale(&mut term.weights, least * least));
        Ok(Self { curvature: vector::largest(&of_f1(&units)), units })
    }
}

/// The rows of a term. Unless it is separable they share one weight, and so are one row.
fn links(term: &Posed<'_>, squares: &[RowSquares]) -> Vec<Link> {
    if squares.len() == 1 {
        return Vec::new();
    }
    let count = term.term.kept.len();
    let blocks = term.map.blocks.iter().map(|block| block.variable).zip(squares).filter(|(_, rows)| !rows.is_empty());
    if !term.term.is_separable() {
        let whole =
            |(variable, rows): (usize, &RowSquares)| (variable, 0.5 * rows.iter().map(|row| row.1).sum::<f64>().ln());
        return vec![Link { count: count as f64, blocks: blocks.map(whole).collect() }];
    }
    let mut links: Vec<Link> = (0..count).map(|_| Link { count: 1.0, blocks: Vec::new() }).collect();
    blocks.for_each(|(variable, rows)| {
        rows.iter().for_each(|&(row, square)| links[row].blocks.push((variable, 0.5 * square.ln())))
    });
    links
}

/// The units that minimise the spread of log(unit·length) within the rows.
fn geometric_units(count: usize, links: &[Link]) -> Vec<f64> {
    let mut logarithms = vec![0.0; count];
    for _ in 0..MOST_ROUNDS {
        let mut sums = vec![(0.0, 0.0); count];
        for Link { count, blocks } in links {
            let mean = blocks.iter().map(|&(k, length)| logarithms[k] + length).sum::<f64>() / blocks.len() as f64;
            blocks.iter().for_each(|&(k, length)| sums[k] = (sums[k].0 + count * (mean - length), sums[k].1 + count));
        }
        let next: Vec<f64> = sums.into_iter().map(|(sum, count)| if count > 0.0 { sum / count } else { 0.0 }).collect();
        let change = vector::distance(&next, &logarithms);
        logarithms = next;
        if change < SETTLED {
            break;
        }
    }
    logarithms.into_iter().map(f64::exp).collect()
}

/// About ‖Σ A*WA‖, over one variable's blocks with their weights. A variable that is never formed is measured along a
/// matrix of rank one.
fn squared_norm(
    threads: &Threads,
    blocks: &[(&Block<'_>, &[f64])],
    may_be_dense: bool,
    random: &mut Random,
) -> Result<f64> {
    let Some(geometry) = blocks.first().map(|(block, _)| block.geometry) else { return Ok(0.0) };
    if !may_be_dense {
        let (u_rows, v_rows) = geometry.factor_rows();
        let u = Panel::gaussian(u_rows, 1, random);
        let v = if geometry.has_eigenvalues() { u.clone() } else { Panel::gaussian(v_rows, 1, random) };
        let x = Spectral { s: vec![(u.view().norm_l2() * v.view().norm_l2()).recip()], u, v };
        let square = |(block, weights): &(&Block<'_>, &[f64])| {
            Ok(vector::sum_pairs(&block.action.apply(threads, &x)?, weights, |value, weight| weight * value * value))
        };
        return blocks.iter().map(square).sum();
    }
    let mut x = Buffer::copy_of(&random.normals(geometry.length()));
    geometry.symmetrise(&mut x);
    let mut norm = vector::norm(&x);
    for _ in 0..PASSES {
        if !norm.is_normal() {
            return Ok(0.0);
        }
        vector::scale(&mut x, norm.recip());
        let mut next = Buffer::zeros(x.len());
        for (block, weights) in blocks {
            let mut image = block.action.apply_dense(threads, geometry, &x)?;
            image.iter_mut().zip(*weights).for_each(|(value, weight)| *value *= weight);
            vector::add_scaled(&mut next, 1.0, &block.dense_adjoint(threads, &image)?);
        }
        norm = vector::norm(&next);
        x = next;
    }
    Ok(norm)
}
