//! A problem as a conic program, and the way back to its variables and multipliers.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::maps::block_row::BlockRow;
use crate::loss::pointwise::table::LossKind;
use crate::loss::start::Start;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::term::{Function, Term};
use crate::options::Options;
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;
use crate::solver::f1::F1;
use crate::solver::interior::expression::{Builder, CANCELLED, Expression};
use crate::solver::interior::program::{Cone, Program};
use crate::solver::interior::spectral::{self, add_function, unknown_matrix};
use crate::solver::problem::Problem;

/// What keeps a problem from being a conic program, if anything.
pub fn obstacle(problem: &Problem<'_>, options: &Options) -> Option<String> {
    let of_f1 = problem.f1.as_ref().and_then(|f1| match f1 {
        _ if !f1.is_convex() => Some("a callback f1 or loss".to_string()),
        _ => options
            .entry_loss()
            .ok()?
            .filter(|kind| *kind != LossKind::Squared)
            .map(|kind| format!("the {} loss", kind.name())),
    });
    let of_term = |(k, term): (usize, &Term<'_>)| {
        let obstacle = match &term.function {
            Function::Own(..) => "your own prox".into(),
            Function::Spectral(function) => spectral::obstacle(function, usize::MAX)?,
            _ => return None,
        };
        Some(format!("{obstacle} in term {}", k + 1))
    };
    of_f1
        .or_else(|| problem.constraint_function.as_ref().map(|_| "a constraint function".into()))
        .or_else(|| problem.variables.iter().find_map(|variable| spectral::obstacle(variable, options.max_rank())))
        .or_else(|| problem.subject_to.iter().enumerate().find_map(of_term))
}

/// The program of a problem that has no [`obstacle`].
pub struct Model {
    pub program: Program,
    builder: Builder,
    /// The doubles of each variable, and the symbols of those of each term's image.
    variables: Vec<Vec<Expression>>,
    images: Vec<Vec<Expression>>,
    /// The cones of each term.
    cones: Vec<Range<usize>>,
}

/// The doubles of A X + b, in elements of so many. A part that is only the rounding of the other is zero.
fn image(
    threads: &Threads,
    (map, offset): (&BlockRow<'_>, Option<&[f64]>),
    doubles: usize,
    variables: &[Vec<Expression>],
) -> Result<Vec<Expression>> {
    let mut image = vec![Expression::default(); map.length];
    for block in &map.blocks {
        let x = &variables[block.variable];
        block
            .action
            .coefficients(threads, block.geometry, &mut |row, position, value| image[row].add(value, &x[position]))?;
    }
    let mut image: Vec<Expression> = image.into_iter().map(Expression::merged).collect();
    let size = |part: &Expression| part.terms.iter().fold(0.0, |size, term| term.1.abs().max(size));
    for element in image.chunks_exact_mut(doubles) {
        let least = CANCELLED * element.iter().map(size).fold(0.0, f64::max);
        element.iter_mut().filter(|part| size(part) <= least).for_each(|part| part.terms.clear());
    }
    image.iter_mut().zip(offset.unwrap_or_default()).for_each(|(part, offset)| part.constant = *offset);
    Ok(image)
}

/// Adds weight·‖parts‖ to the objective.
fn add_norm(builder: &mut Builder, weight: f64, parts: Vec<Expression>) {
    let norm = builder.unknown();
    builder.objective.add(weight, &norm);
    match &parts[..] {
        [only] => builder.require(
            Cone::Nonnegative(0.0),
            [1.0, -1.0].map(|sign| Expression::sum([(1.0, &norm), (sign, only)])).into(),
        ),
        _ => builder.require(Cone::SecondOrder, [vec![norm], parts].concat()),
    }
}

fn add_term(builder: &mut Builder, term: &Term<'_>, image: &[Expression]) {
    match &term.function {
        Function::Bounds(intervals) => {
            let (mut equations, mut inequalities) = (Vec::new(), Vec::new());
            for (double, &(low, high)) in image.iter().zip(intervals) {
                if low == high {
                    equations.push(double.clone().plus(-low));
                    continue;
                }
                inequalities.extend(low.is_finite().then(|| double.clone().plus(-low)));
                inequalities.extend(high.is_finite().then(|| double.times(-1.0).plus(high)));
            }
            builder.require(Cone::Zero, equations);
            builder.require(Cone::Nonnegative(0.0), inequalities);
        }
        Function::L1(weights) => {
            let elements = image.chunks_exact(term.image.field().doubles());
            elements.zip(weights).for_each(|(parts, &weight)| add_norm(builder, weight, parts.to_vec()));
        }
        Function::GroupNorm(groups, weights) => {
            let mut members = vec![Vec::new(); weights.len()];
            term.groups_of_doubles(*groups).zip(image).for_each(|(group, double)| members[group].push(double.clone()));
            let weighted = members.into_iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
            weighted.for_each(|(parts, &weight)| add_norm(builder, weight, parts));
        }
        Function::Ball(0.0) => builder.require(Cone::Zero, image.to_vec()),
        &Function::Ball(radius) => builder.require(Cone::SecondOrder, [&[radius.into()], image].concat()),
        Function::Spectral(function) => add_function(builder, function, image),
        Function::Own(..) => unreachable!("it is an obstacle"),
    }
}

fn add_f1(
    builder: &mut Builder,
    threads: &Threads,
    problem: &Problem<'_>,
    options: &Options,
    variables: &[Vec<Expression>],
) -> Result<()> {
    let misfit_of = |double: &Expression, value: f64, weight: f64| double.clone().plus(-value).times(weight.sqrt());
    let f1 = problem.f1()?;
    match f1 {
        F1::Linear(costs) => {
            for (k, cost) in costs {
                let (geometry, x) = (&problem.variables[*k].geometry, &variables[*k]);
                cost.action(geometry)?.coefficients(threads, geometry, &mut |_, position, value| {
                    builder.objective.add(value, &x[position])
                })?;
            }
        }
        F1::Entrywise(observed, _) => {
            let (entries, mut rows) = (observed.entries(), Vec::new());
            observed.for_each_position(|k, position, sign| {
                rows.push(misfit_of(&variables[0][position].times(sign), entries.values[k], entries.weight(k)));
            });
            builder.require(Cone::Squares, rows);
        }
        F1::Misfit(misfit, _) => {
            let (map, sum) =
                (misfit.block_row(&problem.geometries())?, misfit.sum(threads, f1.entry_function(options)?)?);
            let image = image(threads, (&map, sum.offset.as_deref()), misfit.field().doubles(), variables)?;
            let row = |(k, double): (usize, &Expression)| {
                misfit_of(double, sum.values[k], sum.weights.get(k).copied().unwrap_or(1.0))
            };
            builder.require(Cone::Squares, image.iter().enumerate().map(row).collect());
        }
        F1::Dense(_) | F1::Operator(_) => unreachable!("it is an obstacle"),
    }
    Ok(())
}

impl Model {
    pub fn new(threads: &Threads, problem: &Problem<'_>, options: &Options, terms: &[Posed<'_>]) -> Result<Self> {
        let mut builder = Builder::default();
        let variables: Vec<Vec<Expression>> =
            problem.geometries().into_iter().map(|geometry| unknown_matrix(&mut builder, geometry)).collect();
        problem.variables.iter().zip(&variables).for_each(|(variable, x)| add_function(&mut builder, variable, x));
        add_f1(&mut builder, threads, problem, options, &variables)?;
        let (mut images, mut cones) = (Vec::new(), Vec::new());
        for Posed { term, map, offset, .. } in terms {
            let image = image(threads, (map, offset.as_deref()), term.image.field().doubles(), &variables)?;
            let symbols: Vec<Expression> = image.iter().map(|double| builder.name(double)).collect();
            let first = builder.cone_count();
            add_term(&mut builder, term, &symbols);
            cones.push(first..builder.cone_count());
            images.push(symbols);
        }
        Ok(Self { program: builder.program(), builder, variables, images, cones })
    }

    /// The variables at a solution.
    pub fn variables(&self, x: &[f64]) -> Vec<Start> {
        let value = |doubles: &Vec<Expression>| {
            doubles.iter().map(|double| self.builder.in_x(double).at(x)).collect::<Vec<f64>>()
        };
        self.variables.iter().map(|doubles| Start::Dense(Buffer::copy_of(&value(doubles)))).collect()
    }

    /// The terms' multipliers there.
    pub fn multipliers(&self, z: &[f64]) -> Vec<Buffer> {
        let slopes = self.builder.slopes(if self.program.has_objective() { z } else { &[] });
        let of_term = |symbols: &Vec<Expression>| symbols.iter().map(|symbol| symbol.at(&slopes)).collect::<Vec<f64>>();
        self.images.iter().map(|symbols| Buffer::copy_of(&of_term(symbols))).collect()
    }

    /// Each term's share in a Farkas direction: the length of Gᵀz over its rows.
    pub fn shares(&self, z: &[f64]) -> Vec<f64> {
        let adjoint =
            |row: usize| z[row] * self.program.g.row(row).iter().fold(0.0, |length, entry| entry.1.hypot(length));
        let of_cones = |cones: &Range<usize>| {
            self.program.cones[cones.clone()]
                .iter()
                .flat_map(|(_, rows)| rows.clone().map(adjoint))
                .collect::<Vec<f64>>()
        };
        self.cones.iter().map(|cones| vector::norm(&of_cones(cones))).collect()
    }
}
