users: [2, 3, 4]
antennas: [1, 4, 16]
channel: independent
subcarriers: 64
taps: 10
max_cfo_spacings: 0.45
snr_db: [0, 5, 10, 15, 20, 25, 30]
precision: double

seed: 5003
batch_size: 50
min_trials: 1000
max_trials: 1500

preview:
  users: [2, 4]
  snr_db: [0, 10, 30]
  batch_size: 20
  min_trials: 20
  max_trials: 20
