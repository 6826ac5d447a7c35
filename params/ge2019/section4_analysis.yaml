users: 2
cases:
  separate: {aoa_deg: [65, 125]}
  overlapping: {aoa_deg: [65, 70]}
spread_deg: 10
antennas: [32, 64, 128, 256]
subcarriers: [64, 256]
taps: 10
rays: 50
max_cfo_spacings: 0.2
snr_db: 10
lone_aoa_deg: [30, 45, 65, 90]
lone_spread_deg: [5, 10]
lone_antennas: 128
lone_subcarriers: 64
precision: single

seed: 201924
batch_size: 20
min_trials: 1000
max_trials: 1500

from_paper: [spread_deg, taps, max_cfo_spacings]

preview:
  precision: double
  min_trials: 20
  max_trials: 20
