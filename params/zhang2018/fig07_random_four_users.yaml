users: 4
sectors_deg: [[30, 60], [120, 150]]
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
critical_ratio: 0.6666666667
rmce_iterations: 3
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 201807
min_trials: 400
max_trials: 1200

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
  the rule as printed:
    reason: This leaves the misprint in the expected SNR, so that hardly any user counts as critical.
    grouping: FS-BEAM-UG as printed
  our two repairs:
    reason: They count only the beams in a user's window, and measure between the nearest beams. The text does neither.
    grouping: FS-BEAM-UG, repaired

from_paper: [users, sectors_deg, spread_deg, antennas, subcarriers, taps, prefix_samples, qam_order, max_cfo_spacings, iterations, threshold,
  critical_ratio, rmce_iterations]

preview:
  snr_db: [0, 10, 20]
  precision: double
  min_trials: 10
  max_trials: 10
