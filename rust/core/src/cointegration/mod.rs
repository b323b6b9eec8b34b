//! Rank tests and error-correction models.
