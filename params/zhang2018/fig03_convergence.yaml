users: 4
aoa_deg: [30, 60, 120, 150]
spread_deg: 5
antennas: 128
subcarriers: 64
taps: 10
rays: 50
max_cfo_spacings: [0.1, 0.2]
snr_db: [-10, -5, 0, 5, 10]
low_snr_db: -10  # where low SNR begins
moderate_snr_db: 0  # where it ends
iterations: 10
precision: single

seed: 201803
min_trials: 3000
max_trials: 3000

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings]

preview:
  precision: double
  min_trials: 20
  max_trials: 20
