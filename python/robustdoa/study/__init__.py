"""Baselines, bounds, experiments and benchmarks."""
