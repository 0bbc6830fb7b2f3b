"""Synthetic earthquakes with a known answer, for the demo, tests and benchmarks. Internal."""
