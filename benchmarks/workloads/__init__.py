"""The work that `benchmarks.speed` times, each beside a plain frame-by-frame NumPy version."""
