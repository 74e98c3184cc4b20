//! The number of threads changes no bit of an answer. Each problem is large enough to be cut into several parts.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Monitor, PenaltyKind, Solution, robust_pca};

use crate::cases::{Case, flat, gaussian, mapped, options, solve, x_of};
use crate::completion::fit;
use crate::judge::Terms;

fn assert_same_bits(label: &str, on_threads: impl Fn(&str) -> Solution) {
    let bits = |solution: Solution| {
        assert!(solution.rank > 0, "{label}");
        let numbers = flat(x_of(&solution).as_ref()).into_iter().chain([solution.objective, solution.residual]);
        numbers.map(f64::to_bits).collect::<Vec<_>>()
    };
    let alone = bits(on_threads("1"));
    for threads in ["2", "5"] {
        assert!(bits(on_threads(threads)) == alone, "{label} on {threads} threads");
    }
}

#[test]
fn the_default_completion_has_the_same_bits() {
    let observations = Case::new((300, 2500), 12, 0.15, 3.0, 1).observations();
    assert_same_bits("squared", |threads| fit(&observations, &[("threads", threads)]).solution);
    let huber = [("loss", "huber"), ("iteration_limit", "8")];
    assert_same_bits("huber", |threads| fit(&observations, &[huber[0], huber[1], ("threads", threads)]).solution);
}

#[test]
fn every_path_has_the_same_bits() {
    let case = Case::new((260, 1600), 10, 0.3, 2.0, 2);
    let terms = Terms::new(PenaltyKind::Nuclear, 55.0, 1.0);
    let built_in = case.problem(terms);
    let own_f1 = case.with_callbacks(terms, [true, false, false]);
    for (label, problem, setting) in [
        ("low-rank", &built_in, ("path", "low-rank")),
        ("two copies", &built_in, ("low_memory", "false")),
        ("gram", &built_in, ("path", "gram")),
        ("a callback", &own_f1, ("path", "low-rank")),
    ] {
        assert_same_bits(label, |threads| solve(problem, &[setting, ("iteration_limit", "10"), ("threads", threads)]));
    }
}

#[test]
fn robust_pca_has_the_same_bits() {
    let random = &mut Random::new(3);
    let clean: Mat<f64> = gaussian(900, 4, random) * gaussian(4, 400, random);
    let data = mapped(&clean, |_, _, value| if random.uniform() < 0.05 { 20.0 * random.normal() } else { value });
    assert_same_bits("robust PCA", |threads| {
        let options = options(&[("threads", threads)]);
        robust_pca(900, 400, &flat(data.as_ref()), &options, Monitor::default()).unwrap().solution
    });
}
