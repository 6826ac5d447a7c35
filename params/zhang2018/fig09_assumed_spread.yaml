cases:
  K=4, fixed: {users: 4, aoa_deg: [30, 60, 120, 150]}
  K=10, fixed: {users: 10, aoa_deg: [30, 45, 120, 150, 80, 95, 20, 60, 110, 130]}
  K=4, random: {users: 4}
  K=10, random: {users: 10}
sectors_deg: [[30, 60], [120, 150]]
spread_deg: 5
assumed_spread_deg: [1, 2, 3, 4, 5, 6, 8, 10]
antennas: 128
subcarriers: 64
taps: 10
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
critical_ratio: 0.6666666667
snr_db: 5
precision: single

seed: 201809
min_trials: 300
max_trials: 1000

from_paper: [cases, sectors_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings, iterations, threshold,
  critical_ratio, snr_db]

preview:
  assumed_spread_deg: [2, 5, 10]
  precision: double
  min_trials: 10
  max_trials: 10
