//! The one line that tells a user at a terminal how a long call is going.

use std::cell::Cell;

/// No line is due before this many seconds, nor sooner than this after the last one.
const INTERVAL: f64 = 0.1;

/// A part of the work, and what its error is called.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Activity {
    /// What is being done.
    pub name: &'static str,
    /// The name of the error that the model notes. Without one, the error is the residual.
    pub error: Option<&'static str>,
}

impl Activity {
    /// A solve, or a model's last fit.
    pub const SOLVING: Self = Self { name: "solving", error: None };
}

/// The state of the line.
pub(super) struct Status {
    activity: Cell<Activity>,
    least_error: Cell<f64>,
    shown_at: Cell<f64>,
}

impl Default for Status {
    fn default() -> Self {
        Self { activity: Cell::new(Activity::SOLVING), least_error: Cell::new(f64::INFINITY), shown_at: Cell::new(0.0) }
    }
}

impl Status {
    pub fn begin(&self, activity: Activity) {
        self.activity.set(activity);
        self.least_error.set(f64::INFINITY);
    }

    pub fn note_error(&self, error: f64) {
        self.least_error.set(self.least_error.get().min(error));
    }

    /// The line after an iteration with this rank and residual, if one is due.
    pub fn line(&self, rank: usize, residual: f64, seconds: f64) -> Option<String> {
        let Activity { name, error } = self.activity.get();
        if error.is_none() {
            self.note_error(residual);
        }
        if seconds < self.shown_at.get() + INTERVAL {
            return None;
        }
        self.shown_at.set(seconds);
        let best = match self.least_error.get() {
            least if least.is_finite() => format!("best {} {least:.4e}, ", error.unwrap_or("residual")),
            _ => String::new(),
        };
        Some(format!("{name}: {best}rank {rank}, {seconds:.1} s"))
    }

    /// Whether a line is on the screen.
    pub fn is_shown(&self) -> bool {
        self.shown_at.get() > 0.0
    }
}
