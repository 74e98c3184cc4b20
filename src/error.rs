//! Errors: the call was wrong, or something that it needed failed.

use crate::outcome::Outcome;

/// The result of a fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. Each message names the argument, its value and the remedy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument or option is out of range, or contradicts another.
    #[error("{}", printable(.0))]
    Invalid(String),
    /// A file cannot be opened, read or written.
    #[error("{}", printable(.0))]
    Io(String),
    /// A file's content is malformed or ambiguous.
    #[error("{}", printable(.0))]
    Format(String),
    /// The work needs more memory than the process can have.
    #[error("{}", printable(.0))]
    Memory(String),
    /// A callback gave a value that cannot be used.
    #[error("{}", printable(.0))]
    Callback(String),
    /// A value overflowed. A method with a line search first tries a shorter step.
    #[error("{}", printable(.0))]
    Overflow(String),
    /// A callback gave NaN, which may only mean that the point lies outside its domain. No call returns this: it
    /// becomes [`Error::Callback`].
    #[doc(hidden)]
    #[error("{}", printable(.0))]
    Undefined(String),
    /// A decomposition failed, and so did its fallbacks.
    #[error("{}", printable(.0))]
    Numerical(String),
    /// A callback's request to end the work, usually [`Error::STOP`]. A solve gives it back as its outcome.
    #[error("the work ended early: {}", .0.name())]
    Halt(Outcome),
}

impl Error {
    /// What a callback returns to stop the solve.
    pub const STOP: Error = Error::Halt(Outcome::Stopped);

    /// The error as a caller gets it.
    pub(crate) fn for_caller(self) -> Self {
        match self {
            Error::Undefined(message) => Error::Callback(message),
            error => error,
        }
    }
}

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    }};
}
pub(crate) use require;

/// Fails, naming the first such element, if `values` holds NaN or Inf.
pub(crate) fn require_finite(name: &str, values: &[f64]) -> Result<()> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(k) => Err(Error::Invalid(format!("{name}[{k}] is {}; every value must be finite", values[k]))),
        None => Ok(()),
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> &'a str {
    let name = name.to_lowercase();
    let likeness = |candidate: &str| strsim::jaro_winkler(&name, candidate) + strsim::sorensen_dice(&name, candidate);
    candidates.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or("")
}

/// A message with its control characters spelt out, since it may quote a name that a terminal would obey.
pub fn printable(message: &str) -> String {
    let spelt = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    message.chars().map(spelt).collect()
}
