users: 10
aoa_deg: [30, 45, 120, 150, 80, 95, 20, 60, 110, 130]
spread_deg: 5
antennas: [128, 256]
subcarriers: 64
taps: 10
prefix_samples: 9
qam_order: 16
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
slot_samples: 16
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 201806
min_trials: 200
max_trials: 500

readings:
  beams weighted:
    reason: The paper does not say how its beams are combined, and textbook MRC weights each by its own noise level.
    weighted: true

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  slot_samples]

preview:
  snr_db: [0, 10, 20]
  precision: double
  batch_size: 5
  min_trials: 10
  max_trials: 10
