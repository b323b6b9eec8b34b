"""Unit-root and stationarity tests."""
