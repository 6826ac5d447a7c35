users: 9
aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150]
spread_deg: 10
aoa_error_deg: [0, 5, 10]
antennas: [64, 128]
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
qam_order: 16
threshold: 10
snr_db: [-5, 0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201905
min_trials: 200
max_trials: 400

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings, qam_order]

preview:
  aoa_error_deg: [0, 10]
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 6
  min_trials: 6
  max_trials: 6
