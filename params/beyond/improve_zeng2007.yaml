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
reset_blocks: 10
long_snr_db: 20
long_blocks: [1, 2, 5, 10, 20, 50, 100, 150]
snr_db: [7.5, 10, 15, 20, 25]
dense_snr_db: [15, 20, 25, 30]
precision: single

seed: 200750
batch_size: 20
min_trials: 400
max_trials: 400

from_paper: [users, antennas, subcarriers, padding_samples, taps, blocks, qam_order, max_cfo_spacings, reset_blocks]

preview:
  snr_db: [10, 15, 20]
  dense_snr_db: [20, 25]
  precision: double
  min_trials: 5
  max_trials: 5
  batch_size: 5
