//! Linear maps, against the same f1 written out as a dense matrix on the doubles of X.

use faer::{ColRef, Mat, MatRef, c64};
use specopt::runtime::random::Random;
use specopt::{AnyMatrix, DenseMatrix, Error, LinearMap, Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{flat, gaussian, mapped, options, solve, x_of};
use crate::judge::Terms;

const N: usize = 6;

fn dense<'m>(shape: (usize, usize), values: &'m [f64]) -> DenseMatrix<'m> {
    DenseMatrix { shape, values }
}

fn in_field<'m>(is_complex: bool, shape: (usize, usize), values: &'m [f64]) -> AnyMatrix<'m> {
    if is_complex { AnyMatrix::complex(shape, values) } else { dense(shape, values).into() }
}

/// Random numbers that are complex if X is.
fn numbers(rows: usize, cols: usize, is_complex: bool, random: &mut Random) -> Mat<c64> {
    Mat::from_fn(rows, cols, |_, _| c64::new(random.normal(), if is_complex { random.normal() } else { 0.0 }))
}

fn doubles(matrix: &Mat<c64>, is_complex: bool) -> Vec<f64> {
    let entries = matrix.col_iter().flat_map(|column| column.iter());
    entries.flat_map(|entry| [entry.re, entry.im].into_iter().take(1 + usize::from(is_complex))).collect()
}

/// Each kind of map, with the shape of its image and its matrix on vec(X).
fn kinds(cols: usize, is_complex: bool, random: &mut Random) -> Vec<(LinearMap<'static>, (usize, usize), Mat<c64>)> {
    let picking = |places: &[(usize, usize)]| {
        Mat::from_fn(places.len(), N * cols, |k, at| c64::from(f64::from(places[k] == (at % N, at / N))))
    };
    let all: Vec<_> = (0..N * cols).map(|at| (at % N, at / N)).collect();
    let diagonal: Vec<_> = (0..cols.min(N)).map(|k| (k, k)).collect();
    let repeated = [(0, 1), (3, 2), (0, 1), (2, 3), (5, 0), (1, 1)];
    let mut found = vec![
        (LinearMap::identity(), (N, cols), picking(&all)),
        (LinearMap::diagonal(), (diagonal.len(), 1), picking(&diagonal)),
        (LinearMap::entries(&repeated), (1, repeated.len()), picking(&repeated)),
    ];
    for (m, n) in [(9, 8), (4, 8), (9, 0), (0, 3)] {
        let side = |outer: usize, inner: usize, random: &mut Random| match outer {
            0 => Mat::identity(inner, inner),
            _ => numbers(outer, inner, is_complex, random),
        };
        let (a, b) = (side(m, N, random), side(n, cols, random));
        let (left, right) = (doubles(&a, is_complex), doubles(&b, is_complex));
        let map = LinearMap::product_of(
            (m > 0).then(|| in_field(is_complex, (m, N), &left)),
            (n > 0).then(|| in_field(is_complex, (n, cols), &right)),
        );
        found.push((map.unwrap(), (a.nrows(), b.nrows()), b.kron(&a)));
    }
    for is_complex in [false, is_complex] {
        let matrix = numbers(20, N * cols, is_complex, random);
        let values = doubles(&matrix, is_complex);
        let places: Vec<_> = (0..20 * N * cols).map(|k| (k % 20, k / 20)).collect();
        found.push((
            LinearMap::matrix(in_field(is_complex, matrix.shape(), &values)).unwrap(),
            (20, 1),
            matrix.clone(),
        ));
        found.push((LinearMap::sparse_matrix(matrix.shape(), &places, &values).unwrap(), (20, 1), matrix));
    }
    found
}

/// The real matrix that acts on doubles as this one does on numbers.
fn on_doubles(matrix: &Mat<c64>, is_complex: bool) -> Mat<f64> {
    let parts = 1 + usize::from(is_complex);
    Mat::from_fn(parts * matrix.nrows(), parts * matrix.ncols(), |i, j| {
        let entry = matrix[(i / parts, j / parts)];
        [[entry.re, -entry.im], [entry.im, entry.re]][i % parts][j % parts]
    })
}

fn penalised(structure: Structure, cols: usize) -> Problem<'static> {
    let mut problem = Problem::new(structure, N, cols).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.4, 1.0).unwrap());
    problem.set_ridge(0.05).unwrap();
    problem
}

#[test]
fn every_map_gives_its_matrixs_answer_in_every_structure_with_and_without_gaps() {
    let random = &mut Random::new(1);
    for (structure, cols) in [(Structure::SingularValues, 4), (Structure::Symmetric, N), (Structure::Hermitian, N)] {
        let is_complex = structure == Structure::Hermitian;
        let parts = 1 + usize::from(is_complex);
        for (kind, (map, shape, matrix)) in kinds(cols, is_complex, random).into_iter().enumerate() {
            let matrix = on_doubles(&matrix, is_complex);
            for has_gaps in [false, true] {
                let weights: Vec<f64> =
                    (0..shape.0 * shape.1).map(|k| if has_gaps { (k % 3) as f64 } else { 1.0 }).collect();
                let values = random.normals(matrix.nrows());
                let (twin_matrix, twin_values, twin_weights) = (matrix.clone(), values.clone(), weights.clone());
                let mut twin = penalised(structure, cols);
                twin.set_f1(move |x, gradient| {
                    let misfit = &twin_matrix * ColRef::from_slice(x) - ColRef::from_slice(&twin_values);
                    let weighted = Mat::from_fn(misfit.nrows(), 1, |k, _| twin_weights[k / parts] * misfit[k]);
                    let slope = twin_matrix.transpose() * &weighted;
                    gradient.into_iter().for_each(|out| out.copy_from_slice(&flat(slope.as_ref())));
                    Ok(0.5 * (weighted.col(0).transpose() * misfit))
                });
                let wanted = solve(&twin, &[("path", "svd"), ("tol", "1e-10")]);

                let mut problem = penalised(structure, cols);
                let gappy: Vec<f64> =
                    (0..values.len()).map(|k| if weights[k / parts] > 0.0 { values[k] } else { f64::NAN }).collect();
                let weights: Vec<f64> = weights.iter().map(|weight| weight.max(1.0)).collect();
                problem.set_misfit(&map, in_field(is_complex, shape, &gappy), Some(&weights)).unwrap();
                for path in ["auto", "low-rank", "svd"] {
                    let label = format!("{structure:?}, kind {kind}, gaps {has_gaps}, {path}");
                    let solution = solve(&problem, &[("path", path), ("tol", "1e-8")]);
                    assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                    assert!((solution.objective / wanted.objective - 1.0).abs() < 1e-9, "{label}");
                    // The ridge makes φ strongly convex, so a true residual bounds the error.
                    let error = (x_of(&solution) - x_of(&wanted)).norm_l2();
                    assert!(0.05 * error <= solution.residual + wanted.residual + 1e-13, "{label}: off by {error}");
                }
            }
        }
    }
}

fn regression(a: &Mat<f64>, y: &Mat<f64>, terms: Terms) -> Problem<'static> {
    let mut problem = Problem::new(Structure::SingularValues, a.ncols(), y.ncols()).unwrap();
    let map = LinearMap::product(Some(dense(a.shape(), &flat(a.as_ref()))), None).unwrap();
    problem.set_misfit(&map, dense(y.shape(), &flat(y.as_ref())), None).unwrap();
    problem.set_penalty(Penalty::new(terms.kind, terms.w, terms.a).unwrap());
    problem
}

#[test]
fn a_regression_takes_few_iterations_in_any_units_and_with_a_repeated_regressor() {
    let random = &mut Random::new(2);
    let standard = gaussian(120, 30, random);
    let y = &standard * gaussian(30, 3, random) * gaussian(3, 20, random) + gaussian(120, 20, random);
    for (largest_unit, repeats) in [(1.0, false), (1e3, false), (1e6, false), (1e3, true)] {
        let column = |j: usize| if repeats { j.max(1) } else { j };
        let a = mapped(&standard, |i, j, _| {
            standard[(i, column(j))] * f64::powf(largest_unit, (column(j) * 7 % 30) as f64 / 29.0)
        });
        for terms in [Terms::new(PenaltyKind::Nuclear, 100.0, 1.0), Terms::new(PenaltyKind::Mcp, 100.0, 0.01)] {
            let label = format!("{largest_unit:e}, {repeats}, {:?}", terms.kind);
            let solution = solve(&regression(&a, &y, terms), &[("iteration_limit", "60")]);
            assert_eq!(solution.outcome, Outcome::Converged, "{label}");
            let x = x_of(&solution);
            let gradient = a.transpose() * (&a * &x - &y);
            let residual = terms.judge(x.as_ref(), gradient.as_ref()).1;
            assert!(residual <= solution.residual + 1e-6 * gradient.norm_l2(), "{label}: truly {residual}");
            assert!(residual <= 1e-4 * (gradient.norm_l2() + terms.w), "{label}: {residual}");
        }
    }
}

#[test]
fn a_logistic_loss_goes_through_a_product() {
    let random = &mut Random::new(3);
    let a = gaussian(80, 8, random);
    let y = mapped(&(&a * gaussian(8, 1, random) * gaussian(1, 6, random)), |_, _, z| f64::from(z > random.normal()));
    let terms = Terms::new(PenaltyKind::Nuclear, 8.0, 1.0);
    let solution = solve(&regression(&a, &y, terms), &[("loss", "logistic")]);
    let x = x_of(&solution);
    let gradient = a.transpose() * mapped(&(&a * &x), |i, j, z| 1.0 / (1.0 + (-z).exp()) - y[(i, j)]);
    assert!(solution.outcome == Outcome::Converged && solution.rank > 0);
    assert!(terms.judge(x.as_ref(), gradient.as_ref()).1 <= solution.residual + 1e-10);
}

#[test]
fn a_sparse_map_and_a_sparse_c_never_form_x() {
    let n = 200_000;
    let mut problem = Problem::new(Structure::SingularValues, n, n).unwrap();
    let map = LinearMap::sparse_matrix((1, n * n), &[(0, 0), (0, n)], &[3.0, 4.0]).unwrap();
    problem.set_misfit(&map, dense((1, 1), &[10.0]), None).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 5.0, 1.0).unwrap());
    assert!((solve(&problem, &[]).objective - 9.5).abs() < 1e-8);

    let mut problem = Problem::new(Structure::Symmetric, n, n).unwrap();
    problem.set_linear_sparse(&[(0, 1), (7, 7)], &[4.0, -1.0]).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::Simplex, 1.0, 1.0).unwrap());
    let solution = solve(&problem, &[]);
    assert!(solution.outcome == Outcome::Converged && (solution.objective + 2.0).abs() < 1e-8);
}

#[test]
fn the_check_names_a_wrong_adjoint_and_an_offset() {
    let checked = |offset: f64, factor: f64| {
        let apply = move |x: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&[x[0] + x[1] + offset, 2.0 * x[3]]);
            Ok(())
        };
        let adjoint = move |y: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&[y[0], y[0], 0.0, factor * y[1]]);
            Ok(())
        };
        let mut problem = Problem::new(Structure::SingularValues, 2, 2).unwrap();
        problem.set_misfit(&LinearMap::own(2, false, apply, adjoint), dense((2, 1), &[1.0, 2.0]), None).unwrap();
        problem.check(&options(&[]))
    };
    assert_eq!(checked(0.0, 2.0), Ok(()));
    assert!(matches!(checked(0.0, 2.01), Err(Error::Callback(message)) if message.contains("not the adjoint")));
    assert!(matches!(checked(0.1, 2.0), Err(Error::Callback(message)) if message.contains("not linear")));
}

#[test]
fn a_wrong_size_nan_or_a_complex_map_of_a_real_x_is_refused() {
    let refusal = |map: specopt::Result<LinearMap<'static>>, shape: (usize, usize), values: &[f64]| {
        let mut problem = Problem::new(Structure::SingularValues, 2, 3).unwrap();
        map.and_then(|map| problem.set_misfit(&map, dense(shape, values), None)).unwrap_err().to_string()
    };
    let product = |cols: usize, values: &[f64]| LinearMap::product(Some(dense((1, cols), values)), None);
    assert!(refusal(product(2, &[1.0, f64::NAN]), (1, 3), &[0.0; 3]).contains("left[1] is NaN"));
    assert!(refusal(product(3, &[1.0; 3]), (1, 3), &[0.0; 3]).contains("1 x 3, but X is 2 x 3"));
    assert!(refusal(product(2, &[1.0; 2]), (3, 1), &[0.0; 3]).contains("gives a 1 x 3 matrix"));
    let complex = LinearMap::product_of(Some(AnyMatrix::complex((1, 2), &[1.0; 4])), None);
    assert!(refusal(complex, (1, 3), &[0.0; 3]).contains("the map is complex"));
    assert!(refusal(product(2, &[1.0; 4]), (1, 3), &[0.0; 3]).contains("a real 1 x 2 matrix takes 2"));
    assert!(refusal(product(2, &[1.0; 2]), (1, 3), &[0.0; 6]).contains("a real 1 x 3 matrix takes 3"));
    assert!(refusal(product(2, &[1.0; 2]), (1, 3), &[f64::NAN; 3]).contains("no value"));
    assert!(refusal(Ok(LinearMap::entries(&[(2, 0)])), (1, 1), &[0.0]).contains("outside"));
    let wide = MatRef::from_column_major_slice(&[1.0; 5], 1, 5);
    assert!(refusal(LinearMap::matrix(dense((1, 5), &flat(wide))), (1, 1), &[0.0]).contains("5 columns"));
}
