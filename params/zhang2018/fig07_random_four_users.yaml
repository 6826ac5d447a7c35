users: 4
sectors_deg: [[30, 60], [120, 150]]
spread_deg: [5, 10]
antennas: 128
subcarriers: 64
taps: 10
prefix_samples: 9
qam_order: 16
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
critical_ratio: 0.6666666667
rmce_iterations: 3
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 201807
min_trials: 500
max_trials: 1500

from_paper: [users, sectors_deg, spread_deg, antennas, subcarriers, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  critical_ratio, rmce_iterations]

preview:
  snr_db: [0, 10, 20]
  precision: double
  min_trials: 20
  max_trials: 20
