cases:
  more antennas: {users: 10, antennas: [20, 40, 160, 640]}
  more users: {antennas: 160, users: [2, 5, 10, 25, 50]}
shown_antennas: 160  # the array of the first panel
taps: 5
pilot_length: 500
cfo_rad: 1.25663706e-3  # pi / 2500
target_mse: 1e-8
snr_db: [-30, -27.5, -25, -22.5, -20, -17.5, -15, -12.5, -10, -7.5, -5, -2.5, 0, 5, 10]
precision: single

seed: 201599
batch_size: 200
min_trials: 2000
max_trials: 2000

from_paper: [taps, pilot_length, cfo_rad, target_mse]

preview:
  cases:
    more antennas: {users: 10, antennas: [20, 160, 640]}
    more users: {antennas: 160, users: [5, 10, 25]}
  snr_db: [-25, -20, -15, -10, -5, 0, 10]
  precision: double
  batch_size: 50
  min_trials: 50
  max_trials: 50
