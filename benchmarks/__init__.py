"""Speed and memory, as ratios within one run. Each script runs as `./run python -m benchmarks.<name>`."""
