users: [2, 4, 6, 8, 10]
example_users: 6
antennas: 128
subcarriers: 64
taps: 10
iterations: 5
rmce_iterations: 3
trial_cfos: 101  # a step of 0.01 over ±0.5

readings:
  three iterations, two-step search:
    reason: The example states neither count. Three iterations converge from 0 dB, and 101 + 21 is a coarse and a fine search.
    fitted: true
    iterations: 3
    trial_cfos: 122

from_paper: [example_users, antennas, subcarriers, taps, rmce_iterations]
