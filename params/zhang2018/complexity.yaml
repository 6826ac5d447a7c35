users: [2, 4, 6, 8, 10]
example_users: 6
antennas: 128
subcarriers: 64
taps: 10
iterations: 5
printed_iterations: 3  # the printed counts are those of three iterations
rmce_iterations: 3
trial_cfos: 101  # a step of 0.01 over ±0.5

readings:
  52 trial CFOs:
    reason: The paper does not give RMCE-IIC's trial CFOs, and its authors count 52 in ge2019.
    trial_cfos: 52
probes:
  three iterations, two-step search:
    reason: A coarse and a fine search in each of RMCE-IIC's three iterations would try 101 + 21 CFOs.
    fitted: true
    trial_cfos: 122
  five iterations:
    reason: This leaves the erratum in, and counts the iterations that the simulations run.
    printed_iterations: 5

from_paper: [example_users, antennas, subcarriers, taps, iterations, rmce_iterations]
