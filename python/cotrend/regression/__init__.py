"""Single-equation dynamic regression."""
