//! The covariance of a stationary state.

use faer::{Mat, MatRef};

use crate::numeric::dense::{add_product, product};
use crate::{Error, Result};

/// The `P` with `P = A P A' + Q`, or [`Error::Singular`] if the transition `A` is not stable.
///
/// Each pass doubles the number of terms of `Q + A Q A' + ...`, so roots near 1 cost little more.
pub fn lyapunov(transition: MatRef<'_, f64>, shocks: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let (mut power, mut sum) = (transition.to_owned(), shocks.to_owned());
    for _ in 0..50 {
        let carried = product(power.as_ref(), sum.as_ref());
        add_product(sum.as_mut(), 1.0, carried.as_ref(), power.transpose());
        power = product(power.as_ref(), power.as_ref());
        if !(power.is_all_finite() && sum.is_all_finite()) {
            break;
        }
        if power.norm_max() < 1e-10 {
            return Ok(sum);
        }
    }
    Err(Error::Singular)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_variance_of_an_autoregression_and_refuses_a_unit_root() {
        let variance = |phi: f64| lyapunov(faer::mat![[phi]].as_ref(), faer::mat![[2.0]].as_ref());
        assert!((variance(0.999).unwrap()[(0, 0)] * (1.0 - 0.999 * 0.999) - 2.0).abs() < 1e-11);
        assert_eq!(variance(1.0), Err(Error::Singular));
    }
}
