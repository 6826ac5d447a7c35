assignment: generalised
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
max_cfo_spacings: 0.3
cg_iterations: 16
candidates: 100  # frames screened for the initialiser's failures, for each that is kept
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

cases:
  four users, 32 pilots: {users: 4, pilots: 32, tile_subcarriers: 4}
  two users, 12 pilots: {users: 2, pilots: 12, tile_subcarriers: 1}

seed: 201299
min_trials: 2400
max_trials: 2400
batch_size: 60

from_paper: [assignment, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations]

preview:
  snr_db: [0, 10, 20, 30, 40]
  candidates: 10
  precision: double
  min_trials: 20
  max_trials: 20
  batch_size: 20
