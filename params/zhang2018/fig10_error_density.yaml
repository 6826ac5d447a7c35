cases:
  K=4: {users: 4, aoa_deg: [30, 60, 120, 150]}
  K=10: {users: 10, aoa_deg: [30, 45, 120, 150, 80, 95, 20, 60, 110, 130]}
spread_deg: 5
antennas: [64, 128, 256]
subcarriers: 64
taps: 10
rays: 50
max_cfo_spacings: 0.2
iterations: 5
snr_db: 5
largest_error_spacings: 0.015
bins: 31
precision: single

seed: 201810
batch_size: 20
min_trials: 1500
max_trials: 1500

readings:
  at 10 dB:
    reason: The text does not give this figure's SNR.
    snr_db: 10
  ten rays:
    reason: The paper asks only for many more rays in a tap than one.
    rays: 10

from_paper: [cases, spread_deg, subcarriers, taps, max_cfo_spacings, iterations]

preview:
  bins: 11
  precision: double
  min_trials: 20
  max_trials: 20
