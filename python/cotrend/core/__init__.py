"""What every model shares: specs, results, forecasts, tests, summaries and charts."""
