//! Checks on what a callback gives, so that a bad number is blamed on its source.

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::loss::entries::entry_function::EntryFn;
use crate::penalty::regulariser::SmoothFn;

/// Fails, naming the callback, if it wrote NaN or Inf.
pub(crate) fn check_output(name: &str, part: &str, values: &[f64]) -> Result<()> {
    let Some(k) = vector::first_not_finite(values) else { return Ok(()) };
    let message = format!("the callback {name} gave {} in element {k} of its {part}; it must be finite", values[k]);
    Err(if values[k].is_nan() { Error::Undefined(message) } else { Error::Overflow(message) })
}

/// The value, if it is finite. +∞ is [`Error::Overflow`], which asks for a shorter step.
pub(crate) fn check_value(name: &str, value: f64) -> Result<f64> {
    if value.is_finite() {
        return Ok(value);
    }
    let message = format!("the callback {name} gave the value {value}; it must be finite");
    Err(if value == f64::INFINITY { Error::Overflow(message) } else { Error::Undefined(message) })
}

/// A smooth callback with those checks.
pub(crate) fn checked_smooth<'a>(
    name: &'static str,
    f: impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + 'a,
) -> Box<SmoothFn<'a>> {
    Box::new(move |x, mut gradient| {
        let value = check_value(name, f(x, gradient.as_deref_mut())?)?;
        check_output(name, "gradient", gradient.as_deref().unwrap_or_default())?;
        Ok(value)
    })
}

/// An entrywise callback with those checks.
pub(crate) fn checked_entry_loss<'a>(
    loss: impl Fn(&[f64], &[f64], &mut [f64], &mut [f64]) -> Result<()> + 'a,
) -> Box<EntryFn<'a>> {
    Box::new(move |predictions, observed, losses, derivatives| {
        loss(predictions, observed, losses, derivatives)?;
        if let Some(k) = vector::first_not_finite(losses) {
            check_value("entry loss", losses[k])?;
        }
        check_output("entry loss", "derivatives", derivatives)
    })
}
