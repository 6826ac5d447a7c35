users: 9
aoa_deg: [38, 50, 70, 75, 95, 97, 117, 122, 142]
spread_deg: 10
antennas: [64, 128]
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
snr_db: [0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201903
min_trials: 400
max_trials: 400

readings:
  five steps of ADAF:
    reason: Table II counts five iterations, though it does not say that the figures stop there.
    adaf_curve: ADAF, 5 steps
probes:
  users 15° apart:
    reason: With the angles of Fig. 4, no user has a close neighbour.
    aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150]
  (24) with mean interference:
    reason: An analytic curve might take the other users' covariances where (24) prints their channels.
    theory_curve: analytic (24), mean interference

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings]

preview:
  snr_db: [0, 10, 20, 30]
  precision: double
  min_trials: 5
  max_trials: 5
  batch_size: 5
