//! Common stochastic trends of a panel.
//!
//! ```text
//! y[t, i] = λ[i]' f[t] + b[i]' x[t] + u[t, i]      u[t, i] = φ[i] u[t-1, i] + e[t, i]
//! Δf[t] = A[1] Δf[t-1] + ... + A[q] Δf[t-q] + ε[t]      Var ε = I
//! ```
//!
//! Both `f` and `u` are zero before the first period. All work is done in standard units.

mod curvature;
mod estimate;
mod evaluate;
mod kronecker;
mod likelihood;
mod principal;
mod problem;
mod residuals;
mod rotation;
mod search;
mod simulate;
mod standard_errors;
mod start;

pub use estimate::{Fit, Method};
pub use evaluate::Evaluation;
pub use problem::{Parameters, Problem, Structure, VARIANCE_FLOOR};
pub use rotation::Rotation;
pub use simulate::simulate;
pub use standard_errors::StandardErrors;
