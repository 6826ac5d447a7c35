# The uplinks are those of the papers' figures, and the range of SNRs is our choice.
cases:
  Zhang's Fig. 4: {published: FS-BEAM, users: 4, aoa_deg: [30, 60, 120, 150], spread_deg: 5}
  Zhang's Fig. 7: {published: FS-BEAM-UG, users: 4, sectors_deg: [[30, 60], [120, 150]], spread_deg: 5, bound_trials: 24}
  Ge's Fig. 4: {published: ADAF, users: 9, aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150], spread_deg: 10}
antennas: 128
subcarriers: 64
taps: 10
max_cfo_spacings: 0.2
snr_db: [-10, -5, 0, 5, 10, 15, 20]
precision: single

seed: 5016
batch_size: 20
min_trials: 1000
max_trials: 1000
joint_trials: 120
bound_trials: 2  # with the angles fixed, the bound hardly changes from frame to frame
bound_batch_size: 1

preview:
  cases:
    Zhang's Fig. 4: {published: FS-BEAM, users: 2, aoa_deg: [60, 120], spread_deg: 5}
    Zhang's Fig. 7: {published: FS-BEAM-UG, users: 2, sectors_deg: [[50, 70]], spread_deg: 5}
    Ge's Fig. 4: {published: ADAF, users: 3, aoa_deg: [75, 90, 105], spread_deg: 10}
  antennas: 48
  subcarriers: 32
  taps: 4
  snr_db: [0, 20]
  precision: double
  batch_size: 4
  min_trials: 4
  max_trials: 4
  joint_trials: 4
