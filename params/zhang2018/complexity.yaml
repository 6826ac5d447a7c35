users: [2, 4, 6, 8, 10]
example_users: 6
antennas: 128
subcarriers: 64
taps: 10
iterations: 5
rmce_iterations: 3
trial_cfos: 101  # a step of 0.01 over ±0.5

from_paper: [example_users, antennas, subcarriers, taps, iterations, rmce_iterations]
