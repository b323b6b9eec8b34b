"""The commands. Nothing else in cotrend prints or exits."""
