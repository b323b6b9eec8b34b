//! Trend and cycle of one series: Beveridge–Nelson and unobserved components.
//!
//! Both families are state-space models of the level with a drift that may break, so that one
//! likelihood, one search and one split serve them. A [`Model`] says only what differs.

mod arima;
mod components;
mod model;
mod polynomial;
mod search;
mod split;
mod starts;
mod surface;

pub use arima::Arima;
pub use components::Components;
pub use model::Model;
pub use polynomial::Wold;
pub use search::{Fit, Maximum, fit};
pub use split::{Split, split, wold};
