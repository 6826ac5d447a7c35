users: 2
pilots: 12
assignment: generalised
tile_subcarriers: 1
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
unit_energy: false
candidates: 100  # frames screened for the initialiser's failures, for each that is kept
max_cfo_spacings: 0.3
cg_iterations: 16
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

seed: 201205
paper_trials: 1000
min_trials: 4000
max_trials: 4000
batch_size: 100

readings:
  the users of Fig. 3:
    reason: The text gives this figure's pilots, but not whether its users and tiles are those of Fig. 3 or Fig. 4.
    users: 4
    tile_subcarriers: 4
probes:
  unit-energy channels:
    reason: The paper's channels are Rayleigh, so their energy fades. Many simulators scale each one drawn instead.
    unit_energy: true
    drawn: true
  ideal start:
    reason: A start at the true CFOs tells a failure of the initialiser (13) from one of the step.
    ideal_start: true
  start not wrapped:
    reason: Each pass of (13) is a phase, so their sum belongs in the same range. This shows what a plain sum costs.
    start_range: unlimited

from_paper: [pilots, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations,
  paper_trials]

preview:
  snr_db: [0, 10, 20, 30]
  candidates: 10
  precision: double
  min_trials: 50
  max_trials: 50
  batch_size: 50
