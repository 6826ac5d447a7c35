cases:
  K=4, fixed: {users: 4, aoa_deg: [30, 60, 120, 150]}
  K=10, random: {users: 10}
  K=10, fixed: {users: 10, aoa_deg: [30, 45, 120, 150, 80, 95, 20, 60, 110, 130]}
sectors_deg: [[30, 60], [120, 150]]
spread_deg: 5
antennas: 128
subcarriers: 64
taps: 10
qam_order: 16
max_cfo_spacings: 0.2
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 5004
min_trials: 300
max_trials: 700

from_paper: [cases, sectors_deg, spread_deg, antennas, subcarriers, taps, qam_order, max_cfo_spacings]

preview:
  snr_db: [-10, 10, 20]
  precision: double
  min_trials: 10
  max_trials: 10
