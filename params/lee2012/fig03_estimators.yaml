users: 4
pilots: 32  # one in each tile
assignment: generalised
tile_subcarriers: 4
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
max_cfo_spacings: 0.3
cg_iterations: 16
grid_points: 601
baseline_passes: 3
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

# The other panels, on what the paper says of other layouts
case_snr_db: [20, 25, 30, 35, 40]
cases:
  16 pilots: {pilots: 16}
  subband: {assignment: subband}
  interleaved: {assignment: interleaved}

seed: 201203
min_trials: 3500
max_trials: 4000
batch_size: 40

from_paper: [users, assignment, tile_subcarriers, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations, grid_points,
  baseline_passes]

preview:
  snr_db: [0, 10, 20, 30, 40]
  case_snr_db: [20, 30]
  precision: double
  min_trials: 20
  max_trials: 20
  batch_size: 20
