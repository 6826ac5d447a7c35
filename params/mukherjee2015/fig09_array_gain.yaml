users: 10
antennas: [50, 80, 160, 320, 640]
taps: 5
pilot_length: 500
max_cfo_rad: 1.25663706e-3  # pi / 2500
target_rate: [1, 2]
backoff_db: [-1.25, 0, 1.25]  # the simulated SNRs lie this far below the analytic answer
precision: single

seed: 201509
batch_size: 25
min_trials: 400
max_trials: 400

from_paper: [users, taps, pilot_length, max_cfo_rad, target_rate]

preview:
  antennas: [80, 160]
  backoff_db: [-2, 2]
  precision: double
  min_trials: 25
  max_trials: 25
