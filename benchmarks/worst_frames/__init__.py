"""Open the worst frames behind each large miss, and try repairs: `python -m benchmarks.worst_frames [PAPER ...]`."""
