antennas: [2, 40]  # the paper pairs M=2 with K=2, and M=40 with K=5
users: [2, 5]
taps: 2
pilot_length: 100
cfo_rad: 1.25663706e-3  # pi / 2500
snr_db: [-30, -25, -20, -15, -10, -5, 0, 5, 10, 15, 20]

seed: 201505
batch_size: 500
min_trials: 5000
max_trials: 100000
precision_db: 0.15

from_paper: [antennas, users, taps, pilot_length]

preview:
  snr_db: [-30, -20, -10, 0, 10, 20]
  min_trials: 500
  max_trials: 500
