users: 2
antennas: 3
subcarriers: 32
padding_samples: 8
taps: 9
max_delay_samples: 0
blocks: 150
qam_order: 4
pattern: consecutive
max_cfo_spacings: 8
snr_db: [10, 15, 20, 25, 30, 35]
precision: single

seed: 200703
batch_size: 20
min_trials: 1000
max_trials: 1500

from_paper: [users, antennas, subcarriers, padding_samples, taps, blocks, qam_order, pattern, max_cfo_spacings,
  min_trials]

preview:
  snr_db: [10, 20, 30]
  precision: double
  min_trials: 20
  max_trials: 20
