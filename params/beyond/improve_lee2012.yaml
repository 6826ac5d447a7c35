assignment: generalised
users: 4
pilots: 32
tile_subcarriers: 4
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
max_cfo_spacings: 0.3
cg_iterations: 16
candidates: 100  # frames screened for the initialiser's failures, for each that is kept
snr_db: [10, 20, 30, 40]
precision: single

cases:
  tiles: {}
  subbands: {assignment: subband}
  interleaved: {assignment: interleaved}
  two users, 12 pilots: {users: 2, pilots: 12, tile_subcarriers: 1}

seed: 201299
min_trials: 720
max_trials: 720
batch_size: 60

from_paper: [assignment, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations]

preview:
  snr_db: [20, 30]
  candidates: 10
  precision: double
  min_trials: 4
  max_trials: 4
  batch_size: 4
