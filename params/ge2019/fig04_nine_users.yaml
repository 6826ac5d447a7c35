users: 9
aoa_deg: [30, 45, 60, 75, 90, 105, 120, 135, 150]
spread_deg: 10
antennas: [64, 128]
subcarriers: 64
taps: 10
prefix_samples: 9
rays: 50
max_cfo_spacings: 0.2
qam_order: 16
threshold: 10
rmce_iterations: 5
rmce_max_cfo: 0.2
snr_db: [-5, 0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201904
min_trials: 200
max_trials: 400
joint_min_trials: 60  # UG and RMCE-IIC are dear, and make errors enough
joint_max_trials: 60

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
  RMCE-IIC with QPSK pilots:
    reason: The paper's training symbols are QPSK, and nine Zadoff-Chu shifts of 7 samples cannot clear 10 taps.
    rmce_pilots: QPSK
probes:
  RMCE-IIC searches ±0.5:
    reason: That is the range of the paper's model, but its 52 trial CFOs at a step of 0.01 fit only ±0.2.
    rmce_max_cfo: 0.5
  128 subcarriers:
    reason: With more samples than unknowns, UG's cost does tell CFOs apart.
    subcarriers: 128

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings, qam_order, rmce_iterations]

preview:
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 3
  min_trials: 6
  max_trials: 6
  joint_min_trials: 3
  joint_max_trials: 3
