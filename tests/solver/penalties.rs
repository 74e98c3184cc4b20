//! The built-in penalties against their definitions and brute force.

use specopt::Penalty;
use specopt::runtime::random::Random;

use crate::judge::{KINDS, Terms};

fn samples() -> impl Iterator<Item = (Penalty, Terms, f64, f64)> {
    let mut random = Random::new(1);
    let mut draw = move || (1.5 * random.normal()).exp();
    KINDS.into_iter().cycle().take(1200).map(move |kind| {
        let terms = Terms::new(kind, draw(), draw() + f64::from(kind.name() == "scad"));
        (Penalty::new(kind, terms.w, terms.a).unwrap(), terms, 3.0 * draw(), draw())
    })
}

#[test]
fn values_match_the_definitions_and_slopes_match_finite_differences() {
    for (penalty, terms, s, _) in samples() {
        assert!((penalty.value(s) - terms.p(s)).abs() <= 1e-12 * (1.0 + terms.p(s)), "{terms:?}");
        let difference = (terms.p(s + 1e-6) - terms.p(s - 1e-6)) / 2e-6;
        assert!((penalty.slope(s) - difference).abs() < 1e-5 * (1.0 + difference), "{terms:?}");
        assert!(terms.slope(0.0) - terms.slope(s) <= penalty.concavity() * s * (1.0 + 1e-9), "{terms:?}");
    }
}

#[test]
fn no_point_of_a_fine_grid_beats_the_prox() {
    for (penalty, terms, c, t) in samples() {
        let cost = |u: f64| t * terms.p(u) + 0.5 * (u - c).powi(2);
        let best = (0..=4000).map(|k| cost(c * k as f64 / 4000.0)).fold(f64::INFINITY, f64::min);
        let u = penalty.prox(c, t);
        assert!(cost(u) <= best * (1.0 + 1e-12), "{terms:?} c={c} t={t}");
        assert!(u == 0.0 || (u - c + t * terms.slope(u)).abs() <= 1e-12 * c, "{terms:?} c={c} t={t}");
    }
}

#[test]
fn the_entry_threshold_is_where_the_prox_leaves_zero() {
    for (penalty, _, _, t) in samples() {
        let c = t * penalty.entry_threshold(t);
        assert!(penalty.prox(0.999 * c, t) == 0.0 && penalty.prox(1.001 * c, t) > 0.0, "{penalty:?}");
    }
}
