users: 9
aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150]
spread_deg: 10
assumed_spread_deg: [5, 7.5, 10, 12.5, 15]
antennas: [64, 128]
subcarriers: 64
taps: 10
rays: 50
max_cfo_spacings: 0.2
snr_db: [0, 15, 30]
precision: single

seed: 201922
min_trials: 200
max_trials: 200

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings]

preview:
  snr_db: [0, 30]
  precision: double
  batch_size: 6
  min_trials: 6
  max_trials: 6
