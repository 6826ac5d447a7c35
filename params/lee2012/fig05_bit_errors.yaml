users: 2
pilots: 12
assignment: generalised
tile_subcarriers: 1
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
max_cfo_spacings: 0.3
cg_iterations: 16
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

seed: 201205
min_trials: 10000
max_trials: 10000
batch_size: 100

from_paper: [pilots, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations]

preview:
  snr_db: [0, 10, 20, 30]
  precision: double
  min_trials: 50
  max_trials: 50
  batch_size: 50
