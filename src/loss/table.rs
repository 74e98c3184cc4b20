//! The built-in losses on observed entries, by name. A new one is a file that implements [`Pointwise`], and a line here.

use crate::loss::huber::Huber;
use crate::loss::logistic::Logistic;
use crate::loss::pointwise::Pointwise;
use crate::loss::poisson::Poisson;
use crate::loss::squared::Squared;
use crate::options::choices::choices;

choices! {
    /// A built-in loss on observed entries.
    LossKind: &'static dyn Pointwise {
        Squared = "squared" => Squared,
        Huber = "huber" => Huber,
        Logistic = "logistic" => Logistic,
        Poisson = "poisson" => Poisson,
    }
}
