//! A test of a prox against the values of its h.

use crate::error::{Error, Result};
use crate::linalg::vector::{combine, distance, dot, norm};
use crate::penalty::regulariser::Nonsmooth;
use crate::runtime::random::Random;

/// A prox may be off by this share of its argument, as one found by bisection is.
const INEXACTNESS: f64 = 1e-7;

/// The prox u at z, if (z − u)/t is a subgradient there as far as other points of the domain can tell.
pub(crate) fn check_prox(h: &Nonsmooth<'_>, z: &[f64], t: f64, random: &mut Random) -> Result<Vec<f64>> {
    let prox = |z: &[f64], t: f64| {
        let mut u = vec![0.0; z.len()];
        (h.prox)(z, t, &mut u)?;
        if (h.value)(&u)?.is_infinite() {
            return Err(Error::Callback("the callback prox gave a point where h is infinite".into()));
        }
        Ok(u)
    };
    let cost = |u: &[f64]| Ok::<f64, Error>(t * (h.value)(u)? + 0.5 * distance(u, z).powi(2));
    let u = prox(z, t)?;
    let own = cost(&u)?;
    let slack = INEXACTNESS * (t * (h.value)(&u)?.abs() + dot(z, z) + dot(&u, &u));

    let mut rivals = vec![prox(z, 0.5 * t)?, prox(z, 2.0 * t)?, prox(&u, t)?, prox(&u, 0.01 * t)?];
    for share in [1e-2, 0.3, 3.0] {
        let spread = share * norm(z) / (z.len() as f64).sqrt();
        rivals.push(prox(&combine([(1.0, z), (spread, &random.normals(z.len()))]), t)?);
    }
    // Blends of two points of the domain lie in it too, even if h's value leaves its indicator out.
    for (rival, share) in rivals.iter().flat_map(|rival| [1.0, 0.1, 1e-3].map(|share| (rival, share))) {
        let other = cost(&combine([(1.0 - share, &u), (share, rival)]))?;
        if other < own - slack {
            let message = format!(
                "the callback prox is not the prox of h: at step {t} its point costs {own}, and another {other}"
            );
            return Err(Error::Callback(message));
        }
    }
    Ok(u)
}
