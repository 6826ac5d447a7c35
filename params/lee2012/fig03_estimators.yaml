users: 4
pilots: 32  # one in each tile
assignment: generalised
tile_subcarriers: 4
subcarriers: 128
prefix_samples: 16
taps: 5
decay_taps: 1
unit_energy: false
candidates: 150  # frames screened for the initialiser's failures, for each that is kept
count_failures: true  # in the MSE
max_cfo_spacings: 0.3
cg_iterations: 16
grid_points: 601
baseline_passes: 3
snr_db: [0, 5, 10, 15, 20, 25, 30, 35, 40]
precision: single

# The other panels, on what the paper says of other layouts. Failures are more common there, so fewer candidates do.
case_snr_db: [15, 20, 30, 40]
cases:
  16 pilots: {pilots: 16, candidates: 100}
  subband: {assignment: subband, candidates: 100}
  interleaved: {assignment: interleaved, candidates: 100}
  one user: {users: 1, candidates: 100, case_snr_db: [20]}

seed: 201203
paper_trials: 1000
min_trials: 2400
max_trials: 2400
batch_size: 120

readings:
  slower decay:
    reason: The paper gives an exponential delay profile but not its rate, and this one is nearly flat.
    decay_taps: 4
  two pilots a tile:
    reason: The paper gives the tile's size but not its pilots, and a tile of 802.16e has two in a symbol.
    pilots: 64
probes:
  unit-energy channels:
    reason: The paper's channels are Rayleigh, so their energy fades. Many simulators scale each one drawn instead.
    unit_energy: true
    drawn: true
  failures set aside:
    reason: The paper counts large errors in its MSE. This drops them by their true size, to show what the other frames do.
    count_failures: false
  GS and AHE with two passes:
    reason: The paper gives them three iterations, but what one does is only in their sources.
    baseline_passes: 2
  GS and AHE with four passes:
    reason: The paper gives them three iterations, which might follow a first estimate.
    baseline_passes: 4
  ideal start:
    reason: A start at the true CFOs tells a failure of the initialiser (13) from one of the step.
    ideal_start: true
  start not wrapped:
    reason: Each pass of (13) is a phase, so their sum belongs in the same range. This shows what a plain sum costs.
    start_range: unlimited
  start clipped:
    reason: The paper gives the range of the CFOs only to GS. This repair keeps the start of LS within it too.
    start_range: clipped

from_paper: [users, assignment, tile_subcarriers, subcarriers, prefix_samples, taps, max_cfo_spacings, cg_iterations, grid_points,
  baseline_passes, paper_trials]

preview:
  snr_db: [0, 10, 20, 30, 40]
  case_snr_db: [20, 30]
  candidates: 10
  cases:
    16 pilots: {pilots: 16}
    subband: {assignment: subband}
    interleaved: {assignment: interleaved}
    one user: {users: 1, case_snr_db: [20]}
  precision: double
  min_trials: 10
  max_trials: 10
  batch_size: 10
