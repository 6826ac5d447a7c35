users: 4
aoa_deg: [30, 60, 120, 150]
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
rmce_iterations: 3
slot_samples: 16
snr_db: [-10, -5, 0, 5, 10, 15, 20]
ser_snr_db: [-10, -7.5, -5, -2.5, 0, 2.5, 5]
precision: single

seed: 201804
min_trials: 500
max_trials: 2000

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  rmce_iterations, slot_samples]

preview:
  snr_db: [-10, 0, 10, 20]
  ser_snr_db: [-10, -5, 0]
  precision: double
  min_trials: 10
  max_trials: 10
