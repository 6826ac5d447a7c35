cases:
  M=20: {antennas: 20, gain: 1.0238}
  M=160: {antennas: 160, gain: 1.0002}
users: 10
taps: 5
pilot_length: 500
cfo_rad: 1.25663706e-3  # pi / 2500
snr_db: -10
bins_per_deviation: 4

seed: 201504
batch_size: 500
min_trials: 50000
max_trials: 50000

readings:
  no CFO:
    reason: The caption gives no CFO, and the noise's law depends on it.
    cfo_rad: 0

from_paper: [cases, users, taps, pilot_length, snr_db]

preview:
  bins_per_deviation: 2
  min_trials: 2000
  max_trials: 2000
