users: 10
sectors_deg: [[30, 60], [120, 150]]
spread_deg: 5
cases:
  M=128, N=64: {antennas: 128, subcarriers: 64}
  M=256, N=64: {antennas: 256, subcarriers: 64}
  M=128, N=128: {antennas: 128, subcarriers: 128}
taps: 10
prefix_samples: 9
qam_order: 16
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
critical_ratio: 0.6666666667
rmce_iterations: 3
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 201808
batch_size: 5
min_trials: 500
max_trials: 1000
ser_trials: 200  # for the error rates, and for RMCE-IIC

readings:
  pilot shifts of 11:
    reason: RMCE-IIC's shifts obey a constraint that the paper only cites, and 11 samples also clear the 10 taps.
    fitted: true
    rmce_shift: 11
  RMCE-IIC knows the range:
    reason: Its search range is not stated, and the count of trial CFOs in ge2019 fits a search within ±0.2.
    rmce_max_cfo: 0.2
probes:
  our two repairs:
    reason: They count only the beams in a user's window, and measure between the nearest beams. The text does neither.
    repaired: true

from_paper: [users, sectors_deg, spread_deg, cases, taps, prefix_samples, qam_order, max_cfo_spacings, iterations,
  threshold, critical_ratio, rmce_iterations]

preview:
  snr_db: [0, 10, 20]
  precision: double
  batch_size: 4
  min_trials: 4
  max_trials: 4
  ser_trials: 4
