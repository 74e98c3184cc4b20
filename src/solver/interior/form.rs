//! The form that a program is solved in: presolved, or as its dual, whichever is cheaper; and in balanced units.

use crate::error::Result;
use crate::runtime::threads::Threads;
use crate::solver::interior::dual::Dual;
use crate::solver::interior::presolve::Presolved;
use crate::solver::interior::program::{Answer, Cone, Program};
use crate::solver::interior::scaling::Scaling;
use crate::solver::interior::{cost, method};

/// The null space of the equations makes the primal form the more accurate. The dual is taken if it saves this much work.
const WORTH_DUALISING: f64 = 2e7;

enum Kind {
    Primal(Presolved),
    Dual(Dual),
}

/// The form, with its predicted work and bytes.
pub struct Form {
    kind: Kind,
    pub work: f64,
    pub bytes: f64,
}

impl Form {
    pub fn of(program: &Program) -> Self {
        let (primal, dual) = (Presolved::of(program), Dual::of(program));
        let (of_primal, of_dual) = (cost::of_program(&primal.program), cost::of_program(&dual.program));
        let has_equations = primal.program.rows_in(Cone::Zero).next().is_some();
        let is_dual = of_dual.0 + if has_equations { WORTH_DUALISING } else { 0.0 } < of_primal.0;
        let (kind, (work, bytes)) =
            if is_dual { (Kind::Dual(dual), of_dual) } else { (Kind::Primal(primal), of_primal) };
        Self { kind, work, bytes }
    }

    /// What [`method::solve`] finds of the original program.
    pub fn solve(
        &self,
        original: &Program,
        threads: &Threads,
        errors: (f64, f64),
        observe: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<Answer> {
        let (Kind::Primal(Presolved { program, .. }) | Kind::Dual(Dual { program, .. })) = &self.kind;
        let mut program = program.clone();
        let scaling = Scaling::equilibrate(&mut program);
        let answer = scaling.undo(method::solve(&program, threads, errors, observe)?);
        Ok(match &self.kind {
            Kind::Primal(presolved) => presolved.answer_for(original, answer),
            Kind::Dual(dual) => dual.answer_for_primal(answer),
        })
    }
}
