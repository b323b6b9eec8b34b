//! Vector autoregressions.

pub mod bootstrap;
mod dynamics;
mod estimate;

pub use dynamics::Dynamics;
pub use estimate::{Estimate, Layout, ln_det_by_order};
