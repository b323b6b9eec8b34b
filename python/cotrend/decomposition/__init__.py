"""Trend and cycle of one series: Beveridge–Nelson and unobserved components."""
