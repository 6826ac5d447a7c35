users: 9
aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]
spread_deg: 10
antennas: [64, 128]
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
snr_db: [0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201903
min_trials: 500
max_trials: 1500

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings]

preview:
  snr_db: [0, 10, 20, 30]
  precision: double
  min_trials: 10
  max_trials: 10
