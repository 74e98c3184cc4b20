//! How often a callback f1 is called.

use faer::{Mat, MatRef};
use specopt::runtime::random::Random;
use specopt::{Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{flat, gaussian, mapped, solve, x_of};
use crate::judge::Terms;

fn regression<'a>(a: &'a Mat<f64>, y: &'a Mat<f64>, weight: f64) -> Problem<'a> {
    let mut problem = Problem::new(Structure::SingularValues, a.ncols(), y.ncols()).unwrap();
    problem.set_f1(move |x, gradient| {
        let misfit = a * MatRef::from_column_major_slice(x, a.ncols(), y.ncols()) - y;
        gradient.into_iter().for_each(|out| out.copy_from_slice(&flat((a.transpose() * &misfit).as_ref())));
        Ok(0.5 * misfit.squared_norm_l2())
    });
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, weight, 1.0).unwrap());
    problem
}

#[test]
fn a_step_takes_about_one_call_and_refinement_saves_many_of_those() {
    let random = &mut Random::new(1);
    let a = mapped(&gaussian(90, 40, random), |_, j, value| value * 0.9f64.powi(j as i32));
    let y = &a * gaussian(40, 3, random) * gaussian(3, 30, random) + gaussian(90, 30, random) * 0.1;
    let problem = regression(&a, &y, 4.0);
    for path in ["auto", "low-rank"] {
        let [steps, refined] = ["false", "true"].map(|sweeps| solve(&problem, &[("path", path), ("sweeps", sweeps)]));
        let counts = (steps.counts, refined.counts);
        assert!(4 * steps.counts.evaluations < 5 * steps.counts.iterations, "{path}: {counts:?}");
        assert!(refined.counts.evaluations < steps.counts.evaluations, "{path}: {counts:?}");
        for solution in [steps, refined] {
            let x = x_of(&solution);
            let gradient = a.transpose() * (&a * &x - &y);
            let residual = Terms::new(PenaltyKind::Nuclear, 4.0, 1.0).judge(x.as_ref(), gradient.as_ref()).1;
            assert!(solution.outcome == Outcome::Converged && residual <= solution.residual + 1e-10, "{path}");
        }
    }
}

/// Half the squares of the misfits on a tenth of the entries, and `coupling` times the square of each column's sum of them.
fn on_a_support<'a>(
    data: &'a Mat<f64>,
    seen: &'a Mat<f64>,
    coupling: f64,
) -> impl Fn(MatRef<'_, f64>) -> (f64, Mat<f64>) + 'a {
    move |x| {
        let misfit = mapped(seen, |i, j, weight| weight * (x[(i, j)] - data[(i, j)]));
        let sums: Vec<f64> = misfit.col_iter().map(|column| column.sum()).collect();
        let value = 0.5 * (misfit.squared_norm_l2() + coupling * sums.iter().map(|sum| sum * sum).sum::<f64>());
        (value, mapped(seen, |i, j, weight| weight * (misfit[(i, j)] + coupling * sums[j])))
    }
}

#[test]
fn a_sum_over_entries_is_swept_and_a_loss_that_couples_them_still_converges() {
    for seed in 0..3 {
        let random = &mut Random::new(seed);
        let data = gaussian(300, 3, random) * gaussian(3, 240, random) + gaussian(300, 240, random) * 0.1;
        let seen = mapped(&gaussian(300, 240, random), |_, _, draw| f64::from(draw > 1.3) * draw.min(2.0));
        for coupling in [0.0, 0.5] {
            let f1 = on_a_support(&data, &seen, coupling);
            let mut problem = Problem::new(Structure::SingularValues, 300, 240).unwrap();
            problem.set_f1(|x, out| {
                let (value, gradient) = f1(MatRef::from_column_major_slice(x, 300, 240));
                out.into_iter().for_each(|out| out.copy_from_slice(&flat(gradient.as_ref())));
                Ok(value)
            });
            problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 8.0, 1.0).unwrap());
            let solution = solve(&problem, &[("path", "low-rank")]);
            let x = x_of(&solution);
            let residual = Terms::new(PenaltyKind::Nuclear, 8.0, 1.0).judge(x.as_ref(), f1(x.as_ref()).1.as_ref()).1;
            assert!(
                solution.outcome == Outcome::Converged && residual <= solution.residual + 1e-10,
                "{seed} {coupling}"
            );
            if coupling == 0.0 {
                let steps = solve(&problem, &[("path", "low-rank"), ("sweeps", "false")]).counts;
                assert!(2 * solution.counts.evaluations < steps.evaluations, "{:?} {steps:?}", solution.counts);
            }
        }
    }
}
