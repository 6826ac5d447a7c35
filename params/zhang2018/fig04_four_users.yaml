users: 4
aoa_deg: [30, 60, 120, 150]
spread_deg: [5, 10]
antennas: 128
subcarriers: 64
taps: 10
prefix_samples: 9
qam_order: 16
rays: 50
max_cfo_spacings: 0.2
iterations: 5
threshold: 10
rmce_iterations: 3
slot_samples: 16
snr_db: [-10, -5, 0, 5, 10, 15, 20]
ser_snr_db: [-10, -7.5, -5, -2.5, -1.25, 0, 1.25, 2.5, 5]
ser_level: 1e-4  # gaps between error rates are read at each power of ten from 0.1 down to this
precision: single

seed: 201804
min_trials: 400
max_trials: 1500

readings:
  pilot shifts of 12:
    reason: RMCE-IIC's shifts obey a constraint that the paper only cites, and 12 samples also clear the 10 taps.
    fitted: true
    rmce_shift: 12
  pilot shifts of 11:
    reason: RMCE-IIC's shifts obey a constraint that the paper only cites, and 11 samples also clear the 10 taps.
    fitted: true
    rmce_shift: 11
  RMCE-IIC knows the range:
    reason: Its search range is not stated, and the count of trial CFOs in ge2019 fits a search within ±0.2.
    rmce_max_cfo: 0.2
probes:
  one user:
    reason: With no other user there is no leakage.
    users: 1
    aoa_deg: [60]
  thirty iterations:
    reason: FS-BEAM then converges at any of these SNRs.
    iterations: 30

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  rmce_iterations, slot_samples]

preview:
  snr_db: [-10, 0, 10, 20]
  ser_snr_db: [-10, -5, 0]
  precision: double
  min_trials: 5
  max_trials: 5
  batch_size: 5
