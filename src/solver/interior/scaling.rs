//! Units for the unknowns, the rows and the objective in which the numbers of each row and column of a program have a root
//! mean square of 1 (Sinkhorn). They do not depend on the units that it came in. The search begins by balancing the geometric
//! means (Curtis and Reid), which is quick, but is misled by numbers that are only rounding.
//!
//! A cone must stay the same cone. So a second-order one has one factor, and a semidefinite one has one for each row and column.

use std::ops::Range;

use crate::solver::interior::program::{Answer, Cone, Program, upper_triangle};

/// The rows and the columns are balanced in turn, until no logarithm moves by more than this.
const SETTLED: f64 = 1e-3;
/// Along a chain of rows that takes many rounds. They end after so many, or in a large program after so many numbers.
const MOST_ROUNDS: usize = 3000;
const MOST_NUMBERS: usize = 1_000_000;
const FEWEST_ROUNDS: usize = 20;
/// The factor that stays 1, and the objective's.
const FIXED: usize = 0;
const OBJECTIVE: usize = 1;

/// x = columns·x̃, s̃ = rows·s, and the objective is multiplied by its factor.
pub struct Scaling {
    columns: Vec<f64>,
    rows: Vec<f64>,
    objective: f64,
}

/// A row of G and h, of q, or the weight of some logarithms. It is scaled by the geometric mean of two factors.
struct Line {
    factors: [usize; 2],
    /// The logarithm of each number, with its column. That of the constants comes after those of x.
    logarithms: Vec<(usize, f64)>,
}

/// The two factors of each row, and the number of factors.
fn row_factors(program: &Program) -> (Vec<[usize; 2]>, usize) {
    let mut factors = Vec::new();
    let mut next = OBJECTIVE + 1;
    for (cone, rows) in &program.cones {
        let first = next;
        match *cone {
            Cone::Squares => factors.extend(rows.clone().map(|_| [OBJECTIVE, FIXED])),
            Cone::Zero | Cone::Nonnegative(_) => factors.extend((first..first + rows.len()).map(|own| [own; 2])),
            Cone::SecondOrder => factors.extend(rows.clone().map(|_| [first; 2])),
            Cone::Semidefinite(side, _) => factors.extend(upper_triangle(side).map(|(i, j)| [first + i, first + j])),
        }
        next += if *cone == Cone::Zero { rows.len() } else { cone.degree(rows.len()) };
    }
    (factors, next)
}

/// A mean of logarithms: the function to average, and its inverse.
type Mean = (fn(f64) -> f64, fn(f64) -> f64);
const GEOMETRIC: Mean = (|logarithm| logarithm, |mean| mean);
const ROOT_MEAN_SQUARE: Mean = (|logarithm| (2.0 * logarithm).exp(), |mean| 0.5 * mean.ln());

/// Moves each logarithm by the mean of its sum, and says how far the furthest went.
fn settle(logarithms: &mut [f64], sums: Vec<(f64, f64)>, fixed: usize, inverse: fn(f64) -> f64) -> f64 {
    let moves = sums.into_iter().map(|(sum, count)| inverse(sum / count)).enumerate();
    moves.filter(|&(k, change)| k != fixed && change.is_finite()).fold(0.0, |most, (k, change)| {
        logarithms[k] -= change;
        change.abs().max(most)
    })
}

fn of_line(of_factors: &[f64], [a, b]: [usize; 2]) -> f64 {
    0.5 * (of_factors[a] + of_factors[b])
}

/// Changes the logarithms of the rows' factors and of the columns' until this mean of each one's numbers is 1.
fn balance(lines: &[Line], of_factors: &mut [f64], of_columns: &mut [f64], (function, inverse): Mean) {
    let numbers: usize = lines.iter().map(|line| line.logarithms.len()).sum();
    for _ in 0..(MOST_NUMBERS / numbers.max(1)).clamp(FEWEST_ROUNDS, MOST_ROUNDS) {
        let mut sums = vec![(0.0, 0.0); of_factors.len()];
        for Line { factors, logarithms } in lines {
            let own = of_line(of_factors, *factors);
            let sum: f64 = logarithms.iter().map(|&(col, value)| function(value + own + of_columns[col])).sum();
            factors
                .iter()
                .for_each(|&factor| sums[factor] = (sums[factor].0 + sum, sums[factor].1 + logarithms.len() as f64));
        }
        let moved = settle(of_factors, sums, FIXED, inverse);
        let mut sums = vec![(0.0, 0.0); of_columns.len()];
        for Line { factors, logarithms } in lines {
            let own = of_line(of_factors, *factors);
            logarithms.iter().for_each(|&(col, value)| {
                sums[col] = (sums[col].0 + function(value + own + of_columns[col]), sums[col].1 + 1.0)
            });
        }
        if moved.max(settle(of_columns, sums, usize::MAX, inverse)) < SETTLED {
            return;
        }
    }
}

impl Scaling {
    /// Scales a program.
    pub fn equilibrate(program: &mut Program) -> Self {
        let constants = program.q.len();
        let line = |factors: [usize; 2], numbers: &mut dyn Iterator<Item = (usize, f64)>| Line {
            factors,
            logarithms: numbers.filter(|number| number.1 != 0.0).map(|(col, value)| (col, value.abs().ln())).collect(),
        };
        let (factors, count) = row_factors(program);
        let of_row = |(row, &own): (usize, &[usize; 2])| {
            line(own, &mut program.g.row(row).iter().copied().chain([(constants, program.h[row])]))
        };
        let mut lines: Vec<Line> = factors.iter().enumerate().map(of_row).collect();
        lines.push(line([OBJECTIVE; 2], &mut program.q.iter().copied().enumerate()));
        // The root of a weight has the units of a constant among squares.
        let roots =
            |(cone, rows): &(Cone, Range<usize>)| vec![(constants, cone.weight().sqrt()); cone.degree(rows.len())];
        lines.push(line([OBJECTIVE, FIXED], &mut program.cones.iter().flat_map(roots)));
        lines.retain(|line| !line.logarithms.is_empty());

        let (mut of_factors, mut of_columns) = (vec![0.0; count], vec![0.0; constants + 1]);
        [GEOMETRIC, ROOT_MEAN_SQUARE]
            .into_iter()
            .for_each(|mean| balance(&lines, &mut of_factors, &mut of_columns, mean));
        // The constants keep their units, so the rest take on theirs. Squares and the objective go by its square.
        let unit = of_columns[constants];
        let scaling = Self {
            columns: of_columns[..constants].iter().map(|own| (own - unit).exp()).collect(),
            rows: factors.iter().map(|&factors| (of_line(&of_factors, factors) + unit).exp()).collect(),
            objective: (of_factors[OBJECTIVE] + 2.0 * unit).exp(),
        };
        scaling.apply(program);
        scaling
    }

    fn apply(&self, program: &mut Program) {
        program.q.iter_mut().zip(&self.columns).for_each(|(q, column)| *q *= self.objective * column);
        for (row, factor) in self.rows.iter().enumerate() {
            program.h[row] *= factor;
            program.g.row_mut(row).iter_mut().for_each(|(col, value)| *value *= factor * self.columns[*col]);
        }
        for (cone, _) in &mut program.cones {
            if let Cone::Nonnegative(weight) | Cone::Semidefinite(_, weight) = cone {
                *weight *= self.objective;
            }
        }
    }

    /// An answer in the program's own units.
    pub fn undo(&self, answer: Answer) -> Answer {
        let own_x = |x: Vec<f64>| x.iter().zip(&self.columns).map(|(x, column)| x * column).collect();
        let own_z = |z: Vec<f64>| z.iter().zip(&self.rows).map(|(z, row)| z * row / self.objective).collect();
        match answer {
            Answer::Solved { x, z, error } => Answer::Solved { x: own_x(x), z: own_z(z), error },
            Answer::PrimalInfeasible(z) => Answer::PrimalInfeasible(own_z(z)),
            Answer::DualInfeasible(x) => Answer::DualInfeasible(own_x(x)),
        }
    }
}
