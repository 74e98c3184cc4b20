//! All seven methods, on spectral, block and general problems.

use faer::MatRef;
use faer::linalg::solvers::DenseSolveCore;
use specopt::runtime::random::Random;
use specopt::{Curvature, Error, Monitor, Outcome, PenaltyKind, Problem, Solution, Structure};

use crate::cases::{Case, assert_monotone, certificate_of, flat, gaussian, options, solve, x_of};
use crate::judge::Terms;

pub const SOLVERS: [(&str, &str); 9] = [
    ("da-icg", "default"),
    ("ia-icg", "default"),
    ("da-icg", "dynamic"),
    ("ia-icg", "dynamic"),
    ("ecg", "default"),
    ("ag", "default"),
    ("aipp", "default"),
    ("upfag", "default"),
    ("nc-fista", "default"),
];

fn converge(problem: &Problem<'_>, (solver, variant): (&str, &str), more: &[(&str, &str)]) -> Solution {
    let solution = solve(problem, &[&[("solver", solver), ("variant", variant), ("tol", "1e-7")], more].concat());
    assert_eq!(solution.outcome, Outcome::Converged, "{solver} {variant} {more:?}: {}", solution.residual);
    solution
}

#[test]
fn all_methods_agree_on_the_optimum_of_a_convex_problem() {
    let terms = Terms { ridge: 0.05, radius: 12.0, ..Terms::new(PenaltyKind::Nuclear, 1.5, 1.0) };
    for case in [Case::new((12, 16), 2, 0.6, 0.3, 1), Case::new((16, 9), 1, 0.8, 0.3, 2)] {
        let problem = case.problem(terms);
        let optimum = converge(&problem, SOLVERS[0], &[]).objective;
        for method in SOLVERS.into_iter().chain([("da-icg", "static"), ("ia-icg", "static")]) {
            let solution = converge(&problem, method, &[]);
            assert!((solution.objective / optimum - 1.0).abs() < 1e-9, "{method:?}");
            case.assert_true(terms, &solution, method.0);
        }
    }
}

#[test]
fn all_methods_certify_the_point_that_they_return_on_a_nonconvex_problem() {
    let (case, terms) =
        (Case::new((12, 16), 2, 0.7, 0.2, 3), Terms { tau: (3.0, 8.0), ..Terms::new(PenaltyKind::LogSum, 2.0, 1.0) });
    for mut problem in [case.problem(terms), case.with_callbacks(terms, [true; 3])] {
        problem
            .set_curvature(Curvature { lower1: Some(0.0), upper1: Some(1.0), lower2: Some(2.2), upper2: Some(0.4) })
            .unwrap();
        problem.set_start(&flat(gaussian(12, 16, &mut Random::new(1)).as_ref())).unwrap();
        for method in SOLVERS {
            case.assert_true(terms, &converge(&problem, method, &[]), method.0);
            for limit in ["1", "2", "7"] {
                let early = solve(&problem, &[("solver", method.0), ("variant", method.1), ("iteration_limit", limit)]);
                case.assert_true(terms, &early, method.0);
            }
        }
    }
}

#[test]
fn every_modification_and_stepsize_rule_converges_alone() {
    let (case, terms) = (Case::new((10, 12), 2, 0.8, 0.2, 4), Terms::new(PenaltyKind::LogSum, 3.0, 1.0));
    let problem = case.problem(terms);
    let changes = ["line_search", "relaxed_stopping", "relax_by_tau", "adaptive_lambda", "warm_start", "monotone"]
        .map(|name| (name, "false"));
    for change in changes.into_iter().chain([("mu", "1"), ("xi", "0.8"), ("theta", "0.1"), ("lambda", "1")]) {
        for solver in ["ia-icg", "da-icg"] {
            case.assert_true(terms, &converge(&problem, (solver, "dynamic"), &[change]), change.0);
        }
    }
    let baselines = [("ecg", changes[0]), ("aipp", changes[0]), ("upfag", ("barzilai_borwein", "false"))];
    for (solver, change) in
        baselines.into_iter().chain(["v1", "constant", "original"].map(|kind| ("aipp", ("aipp_type", kind))))
    {
        case.assert_true(terms, &converge(&problem, (solver, "default"), &[change]), solver);
    }
}

#[test]
fn the_static_methods_never_fail_with_a_convex_f2() {
    for (seed, case) in Case::shapes().iter().enumerate() {
        let terms = Terms { ridge: 0.3 * seed as f64, ..Terms::new(PenaltyKind::Nuclear, 2.0, 1.0) };
        let mut problem = case.problem(terms);
        problem.set_start(&flat((&case.data * 3.0).as_ref())).unwrap();
        for (solver, search) in [("ia-icg", "false"), ("ia-icg", "true"), ("da-icg", "false"), ("da-icg", "true")] {
            let settings = [
                ("solver", solver),
                ("variant", "static"),
                ("line_search", search),
                ("tol", "0"),
                ("iteration_limit", "400"),
            ];
            let solution = solve(&problem, &settings);
            assert_ne!(solution.outcome, Outcome::Failed, "{seed} {solver} after {}", solution.counts.iterations);
            case.assert_true(terms, &solution, solver);
        }
    }
}

#[test]
fn the_dynamic_methods_succeed_where_the_static_ones_fail() {
    let (case, terms) = (Case::new((10, 14), 2, 0.8, 0.3, 5), Terms::new(PenaltyKind::LogSum, 4.0, 0.5));
    let mut problem = case.problem(terms);
    problem.set_start(&flat(gaussian(10, 14, &mut Random::new(2)).as_ref())).unwrap();
    for solver in ["ia-icg", "da-icg"] {
        assert_eq!(solve(&problem, &[("solver", solver), ("variant", "static")]).outcome, Outcome::Failed);
        case.assert_true(terms, &converge(&problem, (solver, "dynamic"), &[]), solver);
    }
}

#[test]
fn missing_constants_and_inadmissible_steps_are_named() {
    let case = Case::new((4, 5), 1, 1.0, 0.1, 6);
    let terms = Terms::new(PenaltyKind::Nuclear, 1.0, 1.0);
    let refusal =
        |problem: Problem<'_>, settings: &[(&str, &str)]| match problem.solve(&options(settings), Monitor::default()) {
            Err(Error::Invalid(message)) => message,
            _ => panic!("{settings:?} was accepted"),
        };
    assert!(refusal(case.with_callbacks(terms, [true; 3]), &[("solver", "ag")]).contains("M1"));
    assert!(refusal(case.with_callbacks(terms, [true; 3]), &[("variant", "dynamic")]).contains("M1"));
    assert!(refusal(case.problem(terms), &[("variant", "static"), ("lambda", "5")]).contains("lambda = 5"));
}

#[test]
fn all_methods_solve_a_nonconvex_quadratic_on_a_box_from_outside_it() {
    let random = &mut Random::new(7);
    let (root, b) = (gaussian(15, 15, random), gaussian(15, 1, random));
    let q = root.transpose() * &root / 15.0;
    let slope = |x: &[f64]| &q * MatRef::from_column_major_slice(x, 15, 1) - &b;
    let projections = std::cell::Cell::new(0);
    let clamp = |x: &[f64], out: &mut [f64]| out.iter_mut().zip(x).for_each(|(out, x)| *out = x.clamp(-1.0, 1.0));
    let mut problem = Problem::new(Structure::General, 15, 1).unwrap();
    problem.set_f1(|x, gradient| {
        gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(slope(x).col_as_slice(0)));
        Ok((0..15).map(|k| 0.5 * x[k] * (slope(x)[(k, 0)] - b[(k, 0)])).sum())
    });
    problem.set_f2(|x, gradient| {
        gradient.into_iter().flatten().zip(x).for_each(|(gradient, x)| *gradient = -0.3 * x);
        Ok(x.iter().map(|x| -0.15 * x * x).sum())
    });
    // The value leaves out the indicator, as scripts often do.
    problem.set_h(
        |_| Ok(0.0),
        |x, _, out| {
            clamp(x, out);
            Ok(())
        },
    );
    problem.set_projection(|x, out| {
        projections.set(projections.get() + 1);
        clamp(x, out);
        Ok(())
    });
    problem
        .set_curvature(Curvature { lower1: Some(0.0), upper1: Some(5.0), lower2: Some(0.3), upper2: Some(-0.3) })
        .unwrap();
    problem.set_start(&flat((q.full_piv_lu().inverse() * &b).as_ref())).unwrap();
    for method in SOLVERS {
        let solution = converge(&problem, method, &[("tol_type", "absolute")]);
        let (x, v) = (flat(x_of(&solution).as_ref()), certificate_of(&solution));
        for k in 0..15 {
            let normal = v[(k, 0)] - (slope(&x)[(k, 0)] - 0.3 * x[k]);
            assert!(x[k].abs() <= 1.0 && (normal.abs() < 1e-10 || normal.signum() == x[k]), "{method:?}");
        }
        assert!(v.norm_l2() <= 1e-7);
        assert_eq!(projections.replace(0) > 0, method == ("da-icg", "dynamic") || method.0 == "nc-fista");
    }
}

#[test]
fn blocks_have_one_spectrum_each() {
    let (case, terms) =
        (Case::new((13, 21), 2, 0.8, 0.2, 8), Terms { tau: (2.0, 30.0), ..Terms::new(PenaltyKind::LogSum, 3.0, 2.0) });
    for mut problem in [case.problem(terms), case.with_callbacks(terms, [true; 3])] {
        problem.set_blocks(&[5, 8], &[10, 1, 10]).unwrap();
        problem
            .set_curvature(Curvature { lower1: Some(0.0), upper1: Some(1.0), lower2: Some(0.8), upper2: Some(0.1) })
            .unwrap();
        for method in SOLVERS {
            let solution = converge(&problem, method, &[]);
            let x = x_of(&solution);
            let (mut objective, gradient) = case.loss(x.as_ref());
            let mut residual = 0.0f64;
            for (rows, cols) in [0..5, 5..13].into_iter().flat_map(|r| [0..10, 10..11, 11..21].map(|c| (r.clone(), c)))
            {
                let (value, part) = terms.judge(x.get(rows.clone(), cols.clone()), gradient.get(rows, cols));
                (objective, residual) = (objective + value, residual.hypot(part));
            }
            assert!(
                (objective / solution.objective - 1.0).abs() < 1e-11 && residual <= solution.residual + 1e-10,
                "{method:?}"
            );
            let factors = solution.estimate.factors().unwrap();
            assert!((factors.u.scaled(&factors.s).view() * factors.v.view().transpose() - &x).norm_l2() < 1e-11);
        }
    }
}

#[test]
fn the_papers_block_instances_are_seeded_and_independent_of_the_thread_count() {
    for name in ["binomial", "truncated-normal"] {
        let data = specopt::paper_observations(name, 1).unwrap();
        assert!(
            data == specopt::paper_observations(name, 1).unwrap()
                && data != specopt::paper_observations(name, 2).unwrap()
        );
        assert!(data.shape() == (250, 500) && (25_000..32_000).contains(&data.count()));
        assert!(
            data.iter().all(|o| o.value > 0.0 && o.value <= 10.0 && (name != "binomial" || o.value.fract() == 0.0))
        );
        let start = specopt::paper_start(&data, 2).unwrap();
        let (mean, least) = (
            data.iter().map(|o| o.value).sum::<f64>() / data.count() as f64,
            data.iter().map(|o| o.value).fold(10.0, f64::min),
        );
        assert!((start.iter().sum::<f64>() / 125_000.0 - (mean - least)).abs() < 0.03);

        let mut problem = specopt::paper_problem(&data, 10.0, 20.0, 2.0, 0.1).unwrap();
        problem.set_blocks(&[50; 5], &[100; 5]).unwrap();
        problem.set_start(&start).unwrap();
        let curvature = problem.curvature().unwrap();
        // The paper's tables give (m, M) = (11443, 2001).
        assert_eq!((curvature.lower2.unwrap().round(), curvature.upper2.unwrap().round()), (11443.0, 2000.0));
        let [one, three] =
            ["1", "3"].map(|threads| solve(&problem, &[("threads", threads), ("iteration_limit", "10")]));
        assert_monotone(&one, name);
        assert_eq!(x_of(&one), x_of(&three));
    }
}
