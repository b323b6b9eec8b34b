"""Vector autoregressions."""
