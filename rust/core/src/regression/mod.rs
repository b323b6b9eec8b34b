//! Single-equation dynamic regression.
