//! Constraints from Rust, the SDPA reader, and the published frameworks.

use specopt::io::parse_sdpa;
use specopt::{ConstraintBounds, Curvature, DenseMatrix, LinearMap, Outcome, Problem, Structure};

use crate::cases::{flat, solve, x_of};

/// Lovász's theta of the pentagon, which is √5.
fn pentagon() -> String {
    let ones = (1..=5).flat_map(|i| (i..=5).map(move |j| format!("0 1 {i} {j} 1.0\n")));
    let trace = (1..=5).map(|i| format!("1 1 {i} {i} 1\n"));
    let edges = (1..=5).map(|i| format!("{} 1 {i} {} 5D-1\n", i + 1, i % 5 + 1));
    "\"A comment\n6 = mDIM\n1=nBLOCK\n(5)\n{1, 0, 0,\n0, 0, 0}\n".to_owned()
        + &ones.chain(trace).chain(edges).collect::<String>()
}

#[test]
fn an_sdpa_file_gives_its_optimum_and_its_dual_on_every_path() {
    for path in ["auto", "low-rank", "svd"] {
        let solution = solve(&parse_sdpa(&pentagon()).unwrap(), &[("path", path)]);
        assert_eq!(solution.outcome, Outcome::Converged, "{path}");
        assert!((solution.objective + 5f64.sqrt()).abs() < 1e-5, "{path}");
        assert!((solution.duals.unwrap().multipliers[0].values[0] - 5f64.sqrt()).abs() < 1e-5, "{path}");
    }
}

#[test]
fn a_faulty_sdpa_file_is_refused_with_its_line() {
    for (text, wanted) in [
        ("1\n2\n2 0\n1\n", "line 3: a block has the size 0"),
        ("1\n2\n2 2\n1\n1 3 1 1 1\n", "line 5: the block is '3'"),
        ("1\n1\n-2\n1\n1 1 1 2 1\n", "line 5: block 1 is diagonal"),
        ("2\n1\n2\n1\n", "ends before the last of the right-hand sides"),
        ("2\n1\n2\n1\n0 1 1 1 1\n", "line 5: there are more right-hand sides"),
        ("1\n1\n2\n1\n1 1 3 1 1\n", "line 5: the row is '3'"),
        ("1\n1\n2\n1\n2 1 1 1 1\n", "line 5: the matrix is '2'"),
        ("1\n1\n2\n1\n\n1 1 1 1 nan\n", "line 6: 'nan' is not a finite number"),
        ("1\n1\n2\n1\n1 1 1 2\n", "line 5: an entry is five numbers"),
        ("1\n1\n2\n1\n1 1 1 2 1\n1 1 2 1 1\n", "line 6: line 5 has this entry"),
    ] {
        let refusal = parse_sdpa(text).err().unwrap().to_string();
        assert!(refusal.contains(wanted), "{refusal}");
    }
}

/// The squared distance from (3, 4).
fn distance() -> Problem<'static> {
    let mut problem = Problem::new(Structure::General, 2, 1).unwrap();
    problem.set_misfit(&LinearMap::identity(), DenseMatrix { shape: (2, 1), values: &[3.0, 4.0] }, None).unwrap();
    problem
}

fn onto_unit_ball(z: &[f64], out: &mut [f64]) -> specopt::Result<()> {
    let length = z[0].hypot(z[1]).max(1.0);
    out.copy_from_slice(&[z[0] / length, z[1] / length]);
    Ok(())
}

#[test]
fn a_set_and_a_second_one_that_misses_it() {
    let mut problem = distance();
    problem.add_set(&LinearMap::identity(), onto_unit_ball).unwrap();
    let x = flat(x_of(&solve(&problem, &[])).as_ref());
    assert!((x[0] - 0.6).hypot(x[1] - 0.8) < 1e-5);
    let two = DenseMatrix { shape: (1, 1), values: &[2.0] };
    problem.add_bounds(&LinearMap::entries(&[(0, 0)]), two, two).unwrap();
    assert_eq!(solve(&problem, &[]).outcome, Outcome::Infeasible);
}

#[test]
fn every_framework_meets_a_nonlinear_constraint_with_the_true_multiplier() {
    let mut problem = distance();
    problem.set_box(-2.0, 2.0).unwrap();
    problem.set_curvature(Curvature { lower1: Some(0.0), upper1: Some(1.0), ..Curvature::default() }).unwrap();
    let value = |x: &[f64], out: &mut [f64]| {
        out[0] = 0.5 * (x[0] * x[0] + x[1] * x[1] - 1.0);
        Ok(())
    };
    let pull_back = |x: &[f64], y: &[f64], out: &mut [f64]| {
        out.copy_from_slice(&[y[0] * x[0], y[0] * x[1]]);
        Ok(())
    };
    let project = |z: &[f64], out: &mut [f64]| {
        out[0] = z[0].min(0.0);
        Ok(())
    };
    problem
        .set_constraint_function(
            1,
            value,
            pull_back,
            project,
            ConstraintBounds { lipschitz: 3.0, curvature: 1.0, size: 4.0 },
        )
        .unwrap();
    let others = ["aidal", "iaipal", "ialm", "sprox-alm"].map(|name| ("framework", name));
    for method in others.into_iter().chain(["da-icg", "aipp", "apd"].map(|name| ("solver", name))) {
        let solution = solve(&problem, &[method, ("tol", "1e-4"), ("tol_type", "absolute")]);
        assert_eq!(solution.outcome, Outcome::Converged, "{method:?}: {:?}", solution.warnings);
        assert_eq!(solution.rho_history.len(), solution.history.len(), "{method:?}");
        assert_eq!(solution.rho_history.last(), solution.duals.as_ref().map(|duals| &duals.rho), "{method:?}");
        let x = flat(x_of(&solution).as_ref());
        let y = solution.duals.unwrap().multipliers[0].values[0];
        assert!((x[0] * (1.0 + y) - 3.0).hypot(x[1] * (1.0 + y) - 4.0) <= solution.residual + 1e-12, "{method:?}");
        assert!((y - 4.0).abs() < 2e-3, "{method:?}: {y}");
    }
}
