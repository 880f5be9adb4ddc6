"""What the benchmarks have in common: their markets, baselines and figures."""
