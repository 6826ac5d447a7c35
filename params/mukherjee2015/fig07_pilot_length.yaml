users: 10
antennas: 160
taps: 5
pilot_length: [100, 200, 300, 400, 500, 600, 800, 1000, 1200, 1600, 2000, 4000]
cfo_rad: 1.25663706e-3  # pi / 2500
target_mse: 1e-8
offset_db: [-1, 0, 1]  # the simulated SNRs, relative to (18)
precision: single

seed: 201507
batch_size: 100
min_trials: 2000
max_trials: 10000
precision_db: 0.1

from_paper: [users, antennas, taps, cfo_rad, target_mse]

preview:
  pilot_length: [100, 200, 400, 500, 1000, 2000]
  offset_db: [-3, 0, 3]
  precision: double
  min_trials: 100
  max_trials: 100
