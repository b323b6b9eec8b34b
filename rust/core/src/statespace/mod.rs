//! Filters and smoothers, shared by every model with unobserved states.

pub mod panel;
pub mod stationary;
