//! What forecasts are compared with.

pub mod random_walk;
