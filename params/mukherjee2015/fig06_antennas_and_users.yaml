cases:
  more antennas: {users: 10, antennas: [20, 40, 80, 160, 320, 640, 1280]}
  more users: {antennas: 160, users: [2, 4, 5, 10, 20, 25, 50]}
taps: 5
pilot_length: 500
cfo_rad: 1.25663706e-3  # pi / 2500
target_mse: 1e-8
offset_db: [-1, 0, 1]  # the simulated SNRs, relative to (18)
precision: single

seed: 201506
batch_size: 100
min_trials: 4000
max_trials: 40000
precision_db: 0.1

from_paper: [taps, pilot_length, cfo_rad, target_mse]

preview:
  offset_db: [-3, 0, 3]
  precision: double
  min_trials: 200
  max_trials: 200
