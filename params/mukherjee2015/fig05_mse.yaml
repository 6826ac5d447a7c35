antennas: [2, 40]  # the paper pairs M=2 with K=2, and M=40 with K=5
users: [2, 5]
taps: 2
pilot_length: 100
cfo_rad: 1.25663706e-3  # pi / 2500
snr_db: [-30, -25, -20, -15, -10, -5, 0, 5, 10, 15, 20]

seed: 201505
batch_size: 500
min_trials: 4000
max_trials: 40000
precision_db: 0.15

readings:
  random CFOs:
    reason: The caption gives no CFO, and Section VI draws each uniformly within ±pi / 2500.
    cfo_rad: null
  much greater is 100 times:
    reason: The paper puts no number on it.
    much_greater_db: 20
probes:
  three blocks:
    reason: With so few blocks none is wasted.
    pilot_length: 30
    users: [5]
  640 antennas:
    reason: The paper credits the array, so we try its largest.
    antennas: [640]
  a CFO 25 times as large:
    reason: The threshold stays as it is, and the CFO is still small beside pi / KL.
    cfo_rad: 3.14159265e-2
  much greater is 1000 times:
    reason: The same remark uses these words for a margin of about 10 dB, so this is no reading of it.
    fitted: true
    much_greater_db: 30

from_paper: [antennas, users, taps, pilot_length]

preview:
  snr_db: [-30, -20, -10, 0, 10, 20]
  min_trials: 500
  max_trials: 500
