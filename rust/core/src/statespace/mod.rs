//! Filters and smoothers, shared by every model with unobserved states.

pub mod kalman;
pub mod panel;
pub mod stationary;
