//! Vector autoregressions.
