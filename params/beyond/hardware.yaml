# The users and the array of Zhang et al.'s Fig. 4, where every method works
users: 4
aoa_deg: [30, 60, 120, 150]
spread_deg: 5
antennas: 128
subcarriers: 64
taps: 10
max_cfo_spacings: 0.2
snr_db: 10
precision: single

# The levels of each impairment, from the mildest to the worst
linewidths_spacings: [3e-6, 1e-5, 3e-5, 1e-4, 1e-3, 1e-2]
dopplers_spacings: [0.003, 0.01, 0.02, 0.04, 0.1]
delays_samples: [1, 2, 3, 5]
resolutions_bits: [6, 5, 4, 3, 2, 1]
images_db: [-30, -25, -20, -15, -10]

seed: 5016
batch_size: 8
min_trials: 144
max_trials: 144

preview:
  antennas: 32
  subcarriers: 32
  taps: 4
  linewidths_spacings: [1e-5, 1e-2]
  dopplers_spacings: [0.01, 0.2]
  delays_samples: [1, 2]
  resolutions_bits: [5, 1]
  images_db: [-30, -5]
  precision: double
  batch_size: 2
  min_trials: 2
  max_trials: 2
