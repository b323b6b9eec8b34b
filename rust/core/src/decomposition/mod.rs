//! Trend and cycle of one series.
