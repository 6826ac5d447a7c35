users: 2
pilots: [12, 24]
assignment: generalised
tile_subcarriers: 1
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
unit_energy: false
candidates: 100  # frames screened for the initialiser's failures, for each that is kept
count_failures: true  # in the MSE
max_cfo_spacings: 0.3
cg_iterations: 16
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

seed: 201204
paper_trials: 1000
min_trials: 3000
max_trials: 3000
batch_size: 100

readings:
  slower decay:
    reason: The paper gives an exponential delay profile but not its rate, and this one is nearly flat.
    decay_taps: 4
probes:
  unit-energy channels:
    reason: The paper's channels are Rayleigh, so their energy fades. Many simulators scale each one drawn instead.
    unit_energy: true
    drawn: true
  failures set aside:
    reason: The paper counts large errors in its MSE. This drops them by their true size, to show what the other frames do.
    count_failures: false
  ideal start:
    reason: A start at the true CFOs tells a failure of the initialiser (13) from one of the step.
    ideal_start: true
  start not wrapped:
    reason: Each pass of (13) is a phase, so their sum belongs in the same range. This shows what a plain sum costs.
    start_range: unlimited
  start clipped:
    reason: The paper gives the range of the CFOs only to GS. This repair keeps the start of LS within it too.
    start_range: clipped

from_paper: [users, pilots, assignment, tile_subcarriers, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations,
  paper_trials]

preview:
  snr_db: [0, 10, 20, 30, 40]
  candidates: 10
  precision: double
  min_trials: 40
  max_trials: 40
  batch_size: 40
