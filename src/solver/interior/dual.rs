//! The dual of a program, in the same form. Newton's system has a row for each unknown, so the dual is the smaller problem
//! where a large semidefinite matrix is under few equations.
//!
//! A cone *owns* its unknowns if each of its rows is a multiple of one that no other such cone has. The dual's unknowns are the
//! multipliers of the other rows, and it has a row for each x.

use crate::solver::interior::program::{Answer, Cone, Program};

/// The dual, and the way back.
pub struct Dual {
    pub program: Program,
    /// The rows whose multipliers are its unknowns.
    free_rows: Vec<usize>,
    /// For each of its first rows: the unknown x, the multiple of it that is a row of s, and that row if a cone owns it.
    owned: Vec<(usize, f64, Option<usize>)>,
    /// The number of the primal's rows.
    rows: usize,
}

impl Dual {
    pub fn of(primal: &Program) -> Self {
        let Program { q, g, h, cones } = primal;
        let mut is_owned = vec![false; q.len()];
        let (mut owners, mut others) = (Vec::new(), Vec::new());
        for (cone, rows) in cones {
            let own = |row: usize| match *g.row(row) {
                [(x, value)] if h[row] == 0.0 && !is_owned[x] => Some((x, -value, Some(row))),
                _ => None,
            };
            let owned: Option<Vec<_>> = rows.clone().map(own).collect();
            let are_distinct = |owned: &Vec<(usize, f64, Option<usize>)>| {
                let mut unknowns: Vec<usize> = owned.iter().map(|own| own.0).collect();
                unknowns.sort_unstable();
                unknowns.windows(2).all(|pair| pair[0] != pair[1])
            };
            match owned.filter(|owned| !matches!(cone, Cone::Zero) && are_distinct(owned)) {
                Some(owned) => {
                    owned.iter().for_each(|own| is_owned[own.0] = true);
                    owners.push((*cone, owned));
                }
                None => others.push((*cone, rows.clone())),
            }
        }
        owners.push((Cone::Zero, (0..q.len()).filter(|&x| !is_owned[x]).map(|x| (x, 1.0, None)).collect()));

        let free_rows: Vec<usize> = others.iter().flat_map(|(_, rows)| rows.clone()).collect();
        let transposed = g.transposed(&free_rows);
        let mut program = Program::new(free_rows.iter().map(|&row| h[row]).collect());
        for (cone, owned) in &owners {
            for &(x, multiple, _) in owned {
                program.g.push(transposed.row(x).iter().map(|&(place, value)| (place, -value / multiple)));
                program.h.push(q[x] / multiple);
            }
            program.close(*cone);
        }
        let mut place = 0;
        for (cone, rows) in others {
            for own in (place..place + rows.len()).filter(|_| cone != Cone::Zero) {
                program.g.push([(own, -1.0)]);
                program.h.push(0.0);
            }
            program.close(cone);
            place += rows.len();
        }
        Self { program, free_rows, owned: owners.into_iter().flat_map(|(_, owned)| owned).collect(), rows: h.len() }
    }

    /// What an answer for the dual says of the primal.
    pub fn answer_for_primal(&self, answer: Answer) -> Answer {
        let primal_x = |z: &[f64]| {
            let mut x = vec![0.0; self.owned.len()];
            self.owned.iter().zip(z).for_each(|(&(place, multiple, _), z)| x[place] = z / multiple);
            x
        };
        let primal_z = |x: &[f64], tau: f64| {
            let mut z = vec![0.0; self.rows];
            self.free_rows.iter().zip(x).for_each(|(&row, x)| z[row] = *x);
            for ((own, h), image) in self.owned.iter().zip(&self.program.h).zip(self.program.g.times(x)) {
                own.2.into_iter().for_each(|row| z[row] = tau * h - image);
            }
            z
        };
        match answer {
            Answer::Solved { x, z, error } => Answer::Solved { x: primal_x(&z), z: primal_z(&x, 1.0), error },
            Answer::PrimalInfeasible(z) => Answer::DualInfeasible(primal_x(&z)),
            Answer::DualInfeasible(x) => Answer::PrimalInfeasible(primal_z(&x, 0.0)),
        }
    }
}
