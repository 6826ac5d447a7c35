users: 10
antennas: [40, 160]
taps: 5
pilot_length: [100, 200, 300, 500, 750, 1000, 1500, 2000]  # also the length of a data slot
max_cfo_rad: 1.25663706e-3  # pi / 2500
snr_db: -5
table_antennas: 160  # where Table I is checked
table_length: 500
precision: single

seed: 201510
batch_size: 25
min_trials: 500
max_trials: 500

from_paper: [users, antennas, taps, max_cfo_rad, snr_db]

preview:
  antennas: [40]
  pilot_length: [100, 500, 1000]
  table_antennas: 40
  precision: double
  min_trials: 25
  max_trials: 25
