users: [1, 3, 5, 7, 9]
example_users: 9
antennas: 64
subcarriers: 64
taps: 10
blocks: 2
iterations: 5
beams: 7
trial_cfos: 52
spread_deg: 10

probes:
  the windows of Fig. 4:
    reason: Users between 30° and 150° have about nine beams in a window.
    beams: 9

from_paper: [example_users, antennas, subcarriers, taps, blocks, iterations, beams, trial_cfos, spread_deg]
