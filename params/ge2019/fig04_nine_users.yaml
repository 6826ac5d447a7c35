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
snr_db: [-5, 0, 5, 10, 15, 20, 25, 30]
precision: single

seed: 201904
min_trials: 300
max_trials: 1000
joint_min_trials: 60  # UG and RMCE-IIC are dear, and make errors enough
joint_max_trials: 200

from_paper: [users, aoa_deg, spread_deg, antennas, subcarriers, taps, max_cfo_spacings, qam_order, rmce_iterations]

preview:
  snr_db: [0, 10, 20, 30]
  precision: double
  batch_size: 3
  min_trials: 9
  max_trials: 9
  joint_min_trials: 3
  joint_max_trials: 3
