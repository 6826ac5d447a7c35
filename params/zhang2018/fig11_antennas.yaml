users: 4
cases:
  users apart: {aoa_deg: [30, 60, 120, 150]}
  two users 2° apart: {aoa_deg: [30, 32, 120, 150]}
spread_deg: 5
antennas: [32, 64, 128, 256, 512]
subcarriers: [64, 512]
taps: 10
prefix_samples: 9
qam_order: 16
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
overall_snr_db: 19
precision: single

seed: 201811
batch_size: 5
min_trials: 200
max_trials: 500

probes:
  thirty iterations:
    reason: FS-BEAM then converges at any of these array sizes.
    iterations: 30

from_paper: [users, cases, spread_deg, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  overall_snr_db]

preview:
  antennas: [32, 128, 512]
  subcarriers: [64, 256]
  precision: double
  batch_size: 4
  min_trials: 4
  max_trials: 4
