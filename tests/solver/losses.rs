//! Every loss, in every form and on every path, against a residual recomputed from X with a full SVD.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Error, Monitor, Outcome, PenaltyKind};

use crate::cases::{Case, assert_monotone, options, solve, x_of};
use crate::forms::{Entry, FORMS, PSEUDO_HUBER, SQUARED, UNHOOKED, assert_true, set_loss};
use crate::judge::Terms;

const HUBER: Entry = |x, y| match x - y {
    r if r.abs() <= 0.5 => (0.5 * r * r, r),
    r => (0.5 * r.abs() - 0.125, 0.5 * r.signum()),
};
const LOGISTIC: Entry = |x, y| ((1.0 + x.exp()).ln() - y * x, 1.0 / (1.0 + (-x).exp()) - y);
const POISSON: Entry = |x, y| (x.exp() - y * x, x.exp() - y);

/// The case with data of the kind that the loss is for.
fn suited(case: &Case, name: &str) -> Case {
    let mut random = Random::new(5);
    let data = Mat::from_fn(case.data.nrows(), case.data.ncols(), |i, j| match (name, case.data[(i, j)]) {
        ("logistic", odds) => f64::from(random.uniform() < 1.0 / (1.0 + (-2.0 * odds).exp())),
        ("poisson", log) => (2.0 * random.uniform() * (0.5 * log).exp()).round(),
        (_, value) => value + 10.0 * f64::from(random.uniform() < 0.05),
    });
    Case { data, ..case.clone() }
}

#[test]
fn each_built_in_loss_is_solved_with_a_true_residual_on_every_path() {
    for (name, entry) in [("huber", HUBER), ("logistic", LOGISTIC), ("poisson", POISSON)] {
        for case in Case::shapes().iter().map(|case| suited(case, name)) {
            for terms in [Terms::new(PenaltyKind::Nuclear, 1.5, 1.0), Terms::new(PenaltyKind::LogSum, 60.0, 40.0)] {
                let ways = [("svd", "true"), ("low-rank", "true"), ("low-rank", "false")];
                for ((path, sweeps), limit) in ways.into_iter().flat_map(|way| [(way, "2"), (way, "10000")]) {
                    let settings = [
                        ("loss", name),
                        ("huber_threshold", "0.5"),
                        ("path", path),
                        ("sweeps", sweeps),
                        ("iteration_limit", limit),
                    ];
                    let label = format!("{:?} {terms:?} {settings:?}", case.data.shape());
                    let solution = solve(&case.problem(terms), &settings);
                    assert_true(&case, entry, terms, &solution, &label);
                    assert_monotone(&solution, &label);
                    assert!(limit == "2" || solution.outcome == Outcome::Converged, "{label}: {:?}", solution.outcome);
                }
            }
        }
    }
}

#[test]
fn a_loss_refuses_values_that_it_is_not_for_and_a_callback_refuses_a_loss() {
    let case = Case::new((5, 6), 2, 0.8, 0.2, 1);
    let terms = Terms::new(PenaltyKind::Nuclear, 1.0, 1.0);
    for (problem, loss, words) in [
        (case.problem(terms), "logistic", "from 0 to 1"),
        (case.problem(terms), "poisson", "0 or more"),
        (case.with_callbacks(terms, [true; 3]), "huber", "callback"),
    ] {
        let refusal = problem.solve(&options(&[("loss", loss)]), Monitor::default()).err();
        assert!(matches!(&refusal, Some(Error::Invalid(message)) if message.contains(words)), "{refusal:?}");
    }
}

#[test]
fn every_form_of_f1_with_any_mix_of_f2_and_h_reaches_the_same_point_with_a_true_residual() {
    let terms = Terms::with_slope(PenaltyKind::LogSum, 2.0, 100.0);
    for (case, entry) in Case::shapes().iter().zip([SQUARED, PSEUDO_HUBER].into_iter().cycle()) {
        let mut reference: Option<Mat<f64>> = None;
        for (form, [f2, h]) in FORMS
            .into_iter()
            .flat_map(|form| [[false; 2], [true, false], [false, true], [true; 2]].map(|mix| (form, mix)))
        {
            let mut problem = case.with_callbacks(terms, [false, f2, h]);
            set_loss(&mut problem, case, entry, form, UNHOOKED);
            problem.check(&options(&[])).unwrap();
            for (path, limit) in [("svd", "10000"), ("low-rank", "1"), ("low-rank", "3"), ("low-rank", "10000")] {
                let label = format!("{:?} {form:?} f2 {f2} h {h} {path} {limit}", case.data.shape());
                let solution = solve(&problem, &[("path", path), ("iteration_limit", limit), ("tol", "1e-10")]);
                assert!(solution.residual.is_finite(), "{label}");
                assert_true(case, entry, terms, &solution, &label);
                assert_monotone(&solution, &label);
                if limit == "10000" {
                    assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                    let x = x_of(&solution);
                    assert!(
                        (&x - &*reference.get_or_insert(x.clone())).norm_l2() < 1e-6 * case.data.norm_l2(),
                        "{label}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_baselines_take_every_form() {
    let case = Case::new((8, 11), 2, 0.8, 0.2, 2);
    let terms = Terms::new(PenaltyKind::Nuclear, 1.0, 1.0);
    for form in FORMS {
        let mut problem = case.problem(terms);
        set_loss(&mut problem, &case, PSEUDO_HUBER, form, UNHOOKED);
        let solution = solve(&problem, &[("solver", "ecg")]);
        assert_eq!(solution.outcome, Outcome::Converged);
        assert_true(&case, PSEUDO_HUBER, terms, &solution, "ecg");
    }
}
