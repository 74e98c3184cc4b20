//! Whatever was set and had no effect is named in a warning.

use specopt::{Monitor, PenaltyKind, Solution, complete, robust_pca};

use crate::cases::{Case, flat, options, solve};
use crate::judge::Terms;

fn example() -> (Case, Terms) {
    (Case::new((20, 15), 2, 0.8, 0.1, 1), Terms::new(PenaltyKind::Nuclear, 1.0, 1.0))
}

fn says_unused(solution: &Solution, name: &str) -> bool {
    solution.warnings.iter().any(|warning| warning.contains(&format!("{name} had no effect")))
}

#[test]
fn an_option_is_named_exactly_where_it_changes_nothing() {
    let (case, terms) = example();
    let problem = case.problem(terms);
    let paper = [("variant", "dynamic"), ("iteration_limit", "20")];
    let settings = [
        ("lambda", "0.1"),
        ("xi", "3"),
        ("weight", "5"),
        ("clip", "true"),
        ("sparse_weight", "2"),
        ("aipp_tau", "7"),
        ("huber_threshold", "0.1"),
        ("delimiter", "tab"),
        ("sweeps", "false"),
        ("max_rank", "1"),
    ];
    for base in [&[][..], &paper] {
        let plain = solve(&problem, base);
        for setting in settings {
            let solution = solve(&problem, &[base, &[setting]].concat());
            let is_same = (solution.objective, solution.counts) == (plain.objective, plain.counts);
            assert_eq!(says_unused(&solution, setting.0), is_same, "{base:?} {setting:?}");
        }
    }
}

#[test]
fn each_model_names_the_options_of_another() {
    let (case, _) = example();
    let given = options(&[("weight", "1"), ("clip", "true"), ("sparse_weight", "2")]);
    let completion = complete(&case.observations(), &given, Monitor::default()).unwrap().solution;
    assert!(says_unused(&completion, "sparse_weight") && !says_unused(&completion, "clip"));
    let split = robust_pca(20, 15, &flat(case.data.as_ref()), &given, Monitor::default()).unwrap().solution;
    assert!(says_unused(&split, "clip") && !says_unused(&split, "weight"));
}

#[test]
fn a_projection_that_is_never_called_and_a_replaced_penalty_are_named() {
    let (case, terms) = example();
    let mut problem = case.problem(terms);
    problem.set_projection(|x, out| {
        out.copy_from_slice(x);
        Ok(())
    });
    assert!(says_unused(&solve(&problem, &[]), "projection"));
    assert!(!says_unused(&solve(&problem, &[("variant", "dynamic")]), "projection"));
    assert!(says_unused(&solve(&case.with_callbacks(terms, [false, false, true]), &[]), "penalty"));
}
