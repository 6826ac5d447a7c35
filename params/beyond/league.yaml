users: 9
aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]
antennas: 64
spread_deg: 10
subcarriers: 64
taps: 10
qam_order: 16
max_cfo_spacings: 0.2
rms_delay_samples: 0.7
cases:
  nine overlapping users: {}
  random angles: {aoa_deg: null, sectors_deg: [[30, 150]]}
  side clusters at 0 dB: {side_cluster_db: 0}
  angles off by up to 10°: {aoa_error_deg: 10}
  powers spread over 20 dB: {power_spread_db: 20}
  CDL-A: {channel: CDL-A}
  CDL-B: {channel: CDL-B}
  CDL-C: {channel: CDL-C}
  CDL-D: {channel: CDL-D}
  CDL-E: {channel: CDL-E}
  array errors of 1 dB and 10°: {gain_error_db: 1, phase_error_deg: 10}
  4 users, 8 antennas, no geometry: {users: 4, antennas: 8, channel: independent, aoa_deg: [90, 90, 90, 90], spread_deg: 90, rmce_trials: 96}
  4 users apart, 20 dB fainter: {users: 4, aoa_deg: [30, 60, 120, 150], spread_deg: 5, extra_loss_db: 20}
extra_loss_db: 0
snr_db: [0, 10, 20, 30]
table_snr_db: [0, 20]
rmce_trials: 16

# How many users each method supports in a sector, evenly spaced and at random angles
crowd_users: [2, 4, 5, 6, 7, 8, 9, 10, 12, 16, 20, 24, 28, 29, 30, 31, 32]
random_users: [2, 3, 4, 5, 6, 7, 8, 10, 12, 13, 14, 15, 16, 17, 18, 20]
crowd_sector_deg: [30, 150]
crowd_snr_db: 20
crowd_trials: 24
random_trials: 48
sustained_ser: 0.01
precision: single

seed: 5002
batch_size: 8
min_trials: 96
max_trials: 96

preview:
  antennas: 32
  cases:
    nine overlapping users: {}
    angles off by up to 10°: {aoa_error_deg: 10}
    CDL-A: {channel: CDL-A}
    4 users, 8 antennas, no geometry: {users: 4, antennas: 8, channel: independent, aoa_deg: [90, 90, 90, 90], spread_deg: 90}
  snr_db: [0, 20]
  crowd_users: [2, 6, 10]
  random_users: [2, 6]
  crowd_trials: 2
  random_trials: 2
  rmce_trials: 2
  precision: double
  batch_size: 2
  min_trials: 2
  max_trials: 2
