users: 9
cases:
  fixed angles, M=64: {antennas: 64, aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]}
  fixed angles, M=128: {antennas: 128, aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]}
  random angles, M=64: {antennas: 64, sectors_deg: [[30, 150]], bound_trials: 12}
spread_deg: 10
subcarriers: 64
taps: 10
qam_order: 16
max_cfo_spacings: 0.2
snr_db: [0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 5001
batch_size: 8
min_trials: 120
max_trials: 120
rmce_trials: 16
bound_trials: 4  # with the angles fixed, the bound hardly changes from frame to frame

preview:
  bound_trials: 2
  rmce_trials: 3
  users: 5
  subcarriers: 32
  taps: 7
  cases:
    fixed angles, M=24: {antennas: 24, aoa_deg: [38, 70, 75, 117, 122]}
    fixed angles, M=48: {antennas: 48, aoa_deg: [38, 70, 75, 117, 122]}
    random angles, M=24: {antennas: 24, sectors_deg: [[30, 150]]}
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 3
  min_trials: 3
  max_trials: 3
