//! Common stochastic trends of a panel.
