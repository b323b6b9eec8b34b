//! The exact likelihood, filter and smoother of a wide panel driven by a few factors.
//!
//! ```text
//! y[t, i] = λ[i]' f[t] + b[i]' x[t] + u[t, i]      u[t, i] = φ[i] u[t-1, i] + e[t, i]
//! f[t] = A[1] f[t-1] + ... + A[p] f[t-p] + ε[t]
//! ```
//!
//! The noise never enters the state. Each value is quasi-differenced against the last one seen in
//! its series, and all series are collapsed into one term in the precision matrix of the factors.
//! That matrix is factored period by period, which is the Kalman filter in information form. Its
//! *front* holds the last `p + 1` periods, and any earlier one on which an open gap began.
//!
//! While the same series are observed the front settles, and from then on periods share one factor.
//!
//! A value may load on any periods in the front. A quarterly series in a monthly panel is one
//! more kind of [`pattern::Bridge`], with weights on five months.
//!
//! [`Panel`] holds what depends on the data alone, and is built once for a fit. [`Smoother`]
//! evaluates one [`Model`] on it, in time linear in the size of the panel.

mod elimination;
mod front;
mod model;
mod moments;
mod pattern;
mod prediction;
mod settling;
mod smoother;
mod standardized;
#[cfg(test)]
mod tests;

use faer::Mat;

pub use model::{Carry, Dynamics, Gap, Model, Start};
pub use moments::{FactorMoments, Link, Posterior};
pub use prediction::{Filled, Prediction};
pub use smoother::Smoother;
pub use standardized::{Standardized, TILE_COLUMNS, TILE_ROWS};

use crate::Result;
use pattern::{Pattern, Schedule};

/// What is fixed about a model before its parameters are known.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub factors: usize,
    /// The order `p` of the factors' autoregression.
    pub order: usize,
    /// Whether the noise is AR(1), and not white.
    pub persistent: bool,
}

/// A panel made ready for models of one shape.
pub struct Panel<'a> {
    pub data: &'a Standardized<'a>,
    /// A row for each period of the data, then one for each period to forecast.
    pub regressors: Mat<f64>,
    pub shape: Shape,
    pattern: Pattern,
    schedule: Schedule,
}

impl<'a> Panel<'a> {
    /// `regressors` may have no columns, but its rows set the number of periods.
    pub fn new(data: &'a Standardized<'a>, regressors: Mat<f64>, shape: Shape) -> Result<Self> {
        assert!(regressors.nrows() >= data.periods());
        let pattern = Pattern::new(data.values, shape.persistent)?;
        let schedule = Schedule::new(&pattern, regressors.nrows(), shape)?;
        Ok(Self { data, regressors, shape, pattern, schedule })
    }

    /// The number of weights of one series: its loadings, then its regression coefficients.
    pub fn weights(&self) -> usize {
        self.shape.factors + self.regressors.ncols()
    }
}
