users: 7
aoa_deg: [36, 54, 72, 90, 108, 126, 144]
spread_deg: 10
side_aoa_deg: [54, 72, 90, 108, 126, 144, 36]
side_spread_deg: 2
side_cluster_db: [-15, -10, -5, -3, 0]
antennas: 128
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
qam_order: 16
threshold: 10
snr_db: [-5, 0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201907
min_trials: 150
max_trials: 200
joint_min_trials: 50  # UG is dear, and makes errors enough
joint_max_trials: 50

readings:
  five steps of ADAF:
    reason: Table II counts five iterations, though it does not say that the figures stop there.
    adaf_steps: 5
  five iterations of JSFA:
    reason: The paper gives JSFA no count, and zhang2018 stops it after five.
    jsfa_iterations: 5
  UG returns arbitrary CFOs:
    reason: Every CFO minimises UG's cost here, so nothing holds a solver at JSFA's start.
    ug_cfos: arbitrary
probes:
  128 subcarriers:
    reason: With more samples than unknowns, UG's cost does tell CFOs apart.
    subcarriers: 128

from_paper: [users, aoa_deg, spread_deg, side_aoa_deg, side_spread_deg, side_cluster_db, antennas, subcarriers, taps,
  max_cfo_spacings, qam_order]

preview:
  side_cluster_db: [-15, 0]
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 3
  min_trials: 3
  max_trials: 3
  joint_min_trials: 3
  joint_max_trials: 3
