users: [2, 4, 6, 8, 10]
example_users: 6
antennas: 128
subcarriers: 64
taps: 10
iterations: 5
rmce_iterations: 3
trial_cfos: 101  # a step of 0.01 over ±0.5

readings:
  52 trial CFOs:
    reason: The paper does not give RMCE-IIC's trial CFOs, and its authors count 52 in ge2019.
    trial_cfos: 52
probes:
  three iterations, two-step search:
    reason: Section V fixes five iterations, but three give its counts. A coarse and a fine search try 101 + 21 CFOs.
    fitted: true
    iterations: 3
    trial_cfos: 122

from_paper: [example_users, antennas, subcarriers, taps, iterations, rmce_iterations]
