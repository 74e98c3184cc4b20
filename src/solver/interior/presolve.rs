//! A program without the unknowns that an equation fixes by itself, as those of known entries do.

use crate::solver::interior::expression::CANCELLED;
use crate::solver::interior::program::{Answer, Cone, Program};

/// The smaller program, and the way back.
pub struct Presolved {
    pub program: Program,
    /// For each of the original's unknowns that is fixed: the row that fixes it, and its value.
    fixed: Vec<Option<(usize, f64)>>,
    /// The original's rows that are left.
    rows: Vec<usize>,
}

impl Presolved {
    pub fn of(original: &Program) -> Self {
        let Program { q, g, h, cones } = original;
        let mut fixed = vec![None; q.len()];
        for row in original.rows_in(Cone::Zero) {
            if let [(unknown, value)] = *g.row(row) {
                fixed[unknown].get_or_insert((row, h[row] / value));
            }
        }
        let left: Vec<usize> = (0..q.len()).filter(|&unknown| fixed[unknown].is_none()).collect();
        let mut places = vec![0; q.len()];
        left.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);

        let (mut program, mut kept) = (Program::new(left.iter().map(|&unknown| q[unknown]).collect()), Vec::new());
        for (cone, rows) in cones {
            for row in rows.clone() {
                let known = g.row(row).iter().filter_map(|&(unknown, value)| Some(value * fixed[unknown]?.1));
                let (constant, size) =
                    known.fold((h[row], h[row].abs()), |(sum, size), term| (sum - term, size + term.abs()));
                let constant = if constant.abs() > CANCELLED * size { constant } else { 0.0 };
                let unknown = || g.row(row).iter().filter(|entry| fixed[entry.0].is_none());
                let is_met =
                    (*cone == Cone::Zero && constant == 0.0) || (*cone == Cone::Nonnegative(0.0) && constant >= 0.0);
                if !is_met || unknown().next().is_some() {
                    program.g.push(unknown().map(|&(unknown, value)| (places[unknown], value)));
                    program.h.push(constant);
                    kept.push(row);
                }
            }
            program.close(*cone);
        }
        Self { program, fixed, rows: kept }
    }

    /// What an answer for it says of the original.
    pub fn answer_for(&self, original: &Program, answer: Answer) -> Answer {
        let whole_x = |x: Vec<f64>, tau: f64| {
            let mut left = x.into_iter();
            self.fixed
                .iter()
                .map(|fixed| fixed.map_or_else(|| left.next().expect("the rest are in x"), |(_, value)| tau * value))
                .collect()
        };
        let whole_z = |own: Vec<f64>, tau: f64| {
            let mut z = vec![0.0; original.h.len()];
            self.rows.iter().zip(own).for_each(|(&row, own)| z[row] = own);
            for ((fixed, adjoint), q) in self.fixed.iter().zip(original.g.transposed_times(&z)).zip(&original.q) {
                fixed.iter().for_each(|&(row, _)| z[row] = -(adjoint + tau * q) / original.g.row(row)[0].1);
            }
            z
        };
        match answer {
            Answer::Solved { x, z, error } => Answer::Solved { x: whole_x(x, 1.0), z: whole_z(z, 1.0), error },
            Answer::PrimalInfeasible(z) => Answer::PrimalInfeasible(whole_z(z, 0.0)),
            Answer::DualInfeasible(x) => Answer::DualInfeasible(whole_x(x, 0.0)),
        }
    }
}
