users: 2
cases:
  separate: {aoa_deg: [65, 125]}
  overlapping: {aoa_deg: [65, 70]}
spread_deg: 10
antennas: [32, 64, 128, 256]
subcarriers: [64, 256, 1024]
taps: 10
rays: 50
max_cfo_spacings: 0.2
snr_db: 10
lone_aoa_deg: [30, 60, 90]
lone_spread_deg: [5, 10]
lone_antennas: 128
lone_subcarriers: [64, 1024]
lone_trials: 3000

# The limit of many antennas and subcarriers
limit_antennas: 512
limit_subcarriers: 2048
alpha_antennas: [1024, 2048, 4096, 8192, 16384]  # the factors alpha need no simulation, so they can go further
alpha_subcarriers: 8192
precision: single

seed: 201924
batch_size: 10
min_trials: 500
max_trials: 500

readings:
  five steps of ADAF:
    reason: Table II counts five iterations, though it does not say that the analysis stops there.
    adaf_steps: 5
probes:
  the simulations' size:
    reason: The paper's figures have 64 subcarriers and at most 128 antennas, which is far from the limit.
    limit_antennas: 128
    limit_subcarriers: 64
    alpha_antennas: 128
    alpha_subcarriers: 64

from_paper: [spread_deg, taps, max_cfo_spacings]

preview:
  subcarriers: [64, 256]
  lone_subcarriers: [64, 256]
  lone_trials: 10
  limit_antennas: 256
  limit_subcarriers: 512
  precision: double
  min_trials: 10
  max_trials: 10
