//! A completion's `choices` fit it again, with no search.

use faer::Mat;
use specopt::Options;
use specopt::runtime::random::Random;

use crate::cases::{Case, gaussian, mapped, options};
use crate::completion::{error, fit, predictions};

type Settings<'a> = &'a [(&'a str, &'a str)];

/// The noise is about 7% of the data, and its largest component holds under half of that.
const COMPONENT_OF_NOISE: f64 = 0.03;

/// Three components of falling size, each entry passed through `observe`, and two thirds of them seen.
fn case(mut observe: impl FnMut(usize, f64, &mut Random) -> f64) -> Case {
    let random = &mut Random::new(4);
    let left = mapped(&gaussian(40, 3, random), |_, k, value| value * 0.5f64.powi(k as i32));
    let low_rank = left * gaussian(3, 24, random);
    let data = mapped(&low_rank, |_, j, value| observe(j, value, random));
    Case { data, weights: Mat::from_fn(40, 24, |_, _| f64::from(random.uniform() < 0.67)) }
}

fn assert_replayed(case: &Case, settings: Settings<'_>, within: f64) {
    let first = fit(&case.observations(), settings);
    let choices: Vec<(&str, &str)> = first.choices.iter().map(|(name, value)| (*name, value.as_str())).collect();
    let second = fit(&case.observations(), &choices);
    assert!(second.path.is_empty() && first.solution.rank > 0, "{settings:?}");
    // Under a concave penalty a component at the level of the noise may be in one local minimiser and not in another.
    let is_capped = options(settings) != options(settings).with("max_rank", "inf").unwrap();
    assert!(second.solution.rank == first.solution.rank || (!is_capped && within > 1e-6), "{settings:?}");
    assert_eq!(second.range, first.range, "{settings:?}");
    assert_eq!((second.shrinkage, &second.choices), (first.shrinkage, &first.choices), "{settings:?}");
    let difference = error(&second, &predictions(&first));
    let within = if second.solution.rank == first.solution.rank { within } else { COMPONENT_OF_NOISE };
    assert!(difference <= within, "{settings:?}: {difference}");
}

fn noisy() -> Case {
    case(|_, value, random| 1.0 + value + 0.1 * random.normal())
}

#[test]
fn noisy_data_is_replayed_under_each_scaling_centre_and_rank_cap() {
    let mixed = case(|j, value, random| 2f64.powi(j as i32) * (5.0 + value + 0.1 * random.normal()));
    for max_rank in ["1", "inf"] {
        for center in ["biases", "none"] {
            for scale in ["auto", "none", "columns", "rows"] {
                assert_replayed(&noisy(), &[("max_rank", max_rank), ("center", center), ("scale", scale)], 0.01);
            }
        }
        assert_replayed(&mixed, &[("max_rank", max_rank)], 0.01);
    }
}

#[test]
fn each_loss_is_replayed() {
    let counts = case(|_, value, random| ((2.0 + 0.5 * value).exp() + random.uniform()).floor());
    let shares = case(|_, value, random| 1.0 / (1.0 + (0.3 * random.normal() - value).exp()));
    for (case, loss) in [(&noisy(), "huber"), (&counts, "poisson"), (&shares, "logistic")] {
        for max_rank in ["1", "inf"] {
            assert_replayed(case, &[("loss", loss), ("max_rank", max_rank)], 0.01);
        }
    }
}

#[test]
fn exact_data_is_replayed_to_rounding_unless_its_rank_is_capped() {
    let exact = case(|_, value, _| value);
    assert_replayed(&exact, &[], 1e-8);
    assert_replayed(&exact, &[("max_rank", "3"), ("clip", "true")], 1e-8);
    assert_replayed(&exact, &[("max_rank", "2")], 0.01);
}

#[test]
fn a_given_weight_is_replayed_to_the_bit() {
    let others: [Settings<'_>; 5] = [
        &[("max_rank", "1")],
        &[("clip", "true"), ("center", "none")],
        &[("tol", "1e-9"), ("penalty", "scad")],
        &[("tol", "0.5"), ("tol_type", "absolute")],
        &[("loss", "huber"), ("scale", "columns"), ("max_rank", "2")],
    ];
    for other in others {
        assert_replayed(&noisy(), &[&[("weight", "1")], other].concat(), 0.0);
    }
}

#[test]
fn every_option_of_completion_is_among_the_choices_unless_it_steers_only_the_search() {
    let settings = [("max_rank", "2"), ("clip", "true"), ("loss", "huber")];
    let mut choices = fit(&noisy().observations(), &settings).choices;
    let square = Case::new((9, 9), 1, 0.8, 0.1, 1).observations();
    choices.extend(fit(&square, &[("symmetric", "true"), ("semidefinite", "true")]).choices);
    let of_tables = [("screen", "false"), ("ordered", "true"), ("missing", "-999")];
    choices.extend(fit(&square, &of_tables).choices);
    choices.extend(fit(&square, &[("draws", "2")]).choices);
    for option in Options::TABLE.iter().filter(|option| option.help.to_lowercase().contains("completion")) {
        let is_listed = choices.iter().any(|(name, _)| *name == option.name);
        assert_eq!(is_listed, option.name != "validation_share", "{}", option.name);
    }
}
