"""Backtests, forecast comparison and many fits at once."""
