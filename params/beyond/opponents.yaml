users: 9
aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]
antennas: 64
spread_deg: 10
subcarriers: 64
taps: 10
qam_order: 16
max_cfo_spacings: 0.2
rms_delay_samples: 0.7
published: null  # a paper's method that a case also runs
cases:
  nine overlapping users: {}
  random angles: {aoa_deg: null, sectors_deg: [[30, 150]]}
  powers spread over 20 dB: {power_spread_db: 20}
  side clusters at 0 dB: {side_cluster_db: 0}
  CDL-A: {channel: CDL-A}
  CDL-C: {channel: CDL-C}
  CDL-D: {channel: CDL-D}
  array errors of 1 dB and 10°: {gain_error_db: 1, phase_error_deg: 10}
  Ge's Fig. 4, M=128: {antennas: 128, aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150], published: ADAF}
  Zhang's Fig. 4, M=128: {users: 4, antennas: 128, aoa_deg: [30, 60, 120, 150], spread_deg: 5, published: FS-BEAM}
snr_db: [0, 20]

# How many users each method supports in a sector, evenly spaced and at random angles
crowd_users: [6, 9, 10, 12, 16, 24, 26, 28, 30, 32]
random_users: [4, 6, 8, 10, 12, 14, 16]
crowd_sector_deg: [30, 150]
crowd_snr_db: 20
crowd_trials: 16
random_trials: 48
adaf_antennas: 128
sustained_ser: 0.01
precision: single

seed: 5015
batch_size: 8
min_trials: 64
max_trials: 64

preview:
  users: 4
  aoa_deg: [38, 70, 75, 122]
  antennas: 24
  subcarriers: 32
  taps: 6
  adaf_antennas: 48
  cases:
    four overlapping users: {published: ADAF}
    side clusters at 0 dB: {side_cluster_db: 0}
    CDL-D: {channel: CDL-D}
  crowd_users: [4, 12]
  random_users: [4, 8]
  crowd_trials: 2
  random_trials: 2
  precision: double
  batch_size: 2
  min_trials: 2
  max_trials: 2
