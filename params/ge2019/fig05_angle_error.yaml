users: 9
aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150]
spread_deg: 10
aoa_error_deg: [0, 5, 10]
antennas: [64, 128]
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
qam_order: 16
threshold: 10
snr_db: [-5, 0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201905
min_trials: 200
max_trials: 200

readings:
  five iterations of JSFA:
    reason: The paper gives JSFA no count, and zhang2018 stops it after five.
    jsfa_iterations: 5
  JSFA on M beams:
    reason: zhang2018 takes 2M beams, but this paper defines only the grid of M.
    jsfa_oversampling: 1
probes:
  five users, 30° apart:
    reason: A shifted window then seldom reaches a neighbour.
    users: 5
    aoa_deg: [30, 60, 90, 120, 150]

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings, qam_order]

preview:
  aoa_error_deg: [0, 10]
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 3
  min_trials: 3
  max_trials: 3
