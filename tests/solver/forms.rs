//! One loss on the entries of a case, written in each form that f1 can take.

use std::cell::RefCell;

use faer::{Mat, MatMut, MatRef};
use specopt::{Problem, Result, Solution};

use crate::cases::{Case, assert_tight, certificate_of, flat, x_of};
use crate::judge::Terms;

/// A loss and its derivative, from a prediction and an observed value.
pub type Entry = fn(f64, f64) -> (f64, f64);
/// Sees, and may spoil, what the callback of this name gives.
pub type Hook<'a> = &'a dyn Fn(&str, &mut [f64]) -> Result<()>;

pub const SQUARED: Entry = |x, y| (0.5 * (x - y).powi(2), x - y);
pub const PSEUDO_HUBER: Entry = |x, y| ((x - y).hypot(1.0) - 1.0, (x - y) / (x - y).hypot(1.0));
pub const UNHOOKED: Hook<'static> = &|_, _| Ok(());

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    Dense,
    Entrywise,
    Operator,
}

pub const FORMS: [Form; 3] = [Form::Dense, Form::Entrywise, Form::Operator];

pub fn loss_at(case: &Case, entry: Entry, x: MatRef<'_, f64>) -> (f64, Mat<f64>) {
    let mut value = 0.0;
    let gradient = Mat::from_fn(x.nrows(), x.ncols(), |i, j| {
        let weight = case.weights[(i, j)];
        let (loss, derivative) = if weight > 0.0 { entry(x[(i, j)], case.data[(i, j)]) } else { (0.0, 0.0) };
        value += weight * loss;
        weight * derivative
    });
    (value, gradient)
}

pub fn set_loss<'a>(problem: &mut Problem<'a>, case: &'a Case, entry: Entry, form: Form, hook: Hook<'a>) {
    let (rows, cols) = case.data.shape();
    let hooked = move |name: &str, value: f64| {
        let mut value = [value];
        hook(name, &mut value).map(|()| value[0])
    };
    match form {
        Form::Dense => problem.set_f1(move |x, gradient| {
            let (value, slope) = loss_at(case, entry, MatRef::from_column_major_slice(x, rows, cols));
            if let Some(gradient) = gradient {
                gradient.copy_from_slice(&flat(slope.as_ref()));
                hook("f1 gradient", gradient)?;
            }
            hooked("f1 value", value)
        }),
        Form::Entrywise => {
            let batch = move |predictions: &[f64], observed: &[f64], losses: &mut [f64], derivatives: &mut [f64]| {
                (0..losses.len()).for_each(|k| (losses[k], derivatives[k]) = entry(predictions[k], observed[k]));
                hook("entry values", losses).and_then(|()| hook("entry derivatives", derivatives))
            };
            problem.set_entry_loss(&case.observations(), batch).unwrap();
        }
        Form::Operator => {
            let held = std::rc::Rc::new(RefCell::new(Mat::new()));
            let gradient = held.clone();
            problem.set_f1_operator(
                move |x| {
                    let left = Mat::from_fn(rows, x.s.len(), |i, k| x.u[i + k * rows] * x.s[k]);
                    let matrix = left * MatRef::from_column_major_slice(x.v, cols, x.s.len()).transpose();
                    let (value, slope) = loss_at(case, entry, matrix.as_ref());
                    held.replace(slope);
                    hooked("f1 value", value)
                },
                move |product, out| {
                    let gradient = gradient.borrow();
                    let g = if product.transposed { gradient.transpose() } else { gradient.as_ref() };
                    let block = MatRef::from_column_major_slice(product.block, g.ncols(), product.width);
                    MatMut::from_column_major_slice_mut(out, g.nrows(), product.width).copy_from(g * block);
                    hook(if product.transposed { "product transposed" } else { "product plain" }, out)
                },
            );
        }
    }
}

/// The objective is right, the residual is true, and V, unless it needs an operator, is a member of the subdifferential.
pub fn assert_true(case: &Case, entry: Entry, terms: Terms, solution: &Solution, label: &str) {
    let x = x_of(solution);
    let (loss, gradient) = loss_at(case, entry, x.as_ref());
    let (penalty, residual) = terms.judge(x.as_ref(), gradient.as_ref());
    let rounding = 1e-11 * case.data.norm_l2();
    assert!(
        (loss + penalty - solution.objective).abs()
            <= 1e-10 * (loss.abs() + penalty) + 1e-9 * rounding * case.data.norm_l2(),
        "{label}: the objective"
    );
    // The judge finds the vectors of a tiny singular value from X in full, and so only to this accuracy.
    let least = solution.estimate.factors().unwrap().s.last().copied().unwrap_or(f64::INFINITY);
    let of_judge = f64::EPSILON * x.norm_l2() / least * gradient.norm_l2();
    assert!(
        residual <= solution.residual + rounding + of_judge,
        "{label}: reported {}, truly {residual}",
        solution.residual
    );
    assert_tight(solution, residual, rounding, label);
    if let Err(refusal) = solution.estimate.write_certificate(&mut flat(x.as_ref())) {
        let is_excused = solution.residual.is_infinite() || refusal.to_string().contains("callbacks of an operator");
        assert!(is_excused, "{label}: {refusal}");
    } else {
        let v = certificate_of(solution);
        assert!(v.norm_l2() <= solution.residual + rounding, "{label}: V is longer than the residual");
        assert!(terms.judge(x.as_ref(), (gradient - v).as_ref()).1 <= 100.0 * rounding, "{label}: V is no member");
    }
}
