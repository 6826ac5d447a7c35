users: 2
antennas: 3
subcarriers: 32
padding_samples: 8
taps: 9
max_delay_samples: 0
blocks: 150
qam_order: 4
pattern: consecutive
max_cfo_spacings: 16
edge_spacings: [0.003, 0.01, 0.03, 0.1]
edge_snr_db: 20
edge_share: 0.4  # of the frames, which are weighted back
snr_db: [10, 15, 20, 25, 30, 35]
precision: single

seed: 200704
batch_size: 20
paper_trials: 1000
min_trials: 1600
max_trials: 1600
edge_trials: 500

readings:
  unit pilots:
    reason: The pilots' amplitude is left open, and 1 gives the pilot block half the energy of a data block.
    pilot_energy: 0.5
probes:
  TS not wrapped:
    reason: Both steps of TS are phases, so their sum belongs in the paper's range. This shows what a plain sum costs.
    two_step: TS, not wrapped
  errors modulo the range:
    reason: (54) has no modulo, although with these pilots a CFO that is off by N gives the same signal.
    cfo_metric: cfo_nmse_modulo
  (41) corrected:
    reason: The printed weights suit a run of N samples. These suit the N / K that each user sends.
    blue: BLUE mended

from_paper: [users, antennas, subcarriers, padding_samples, taps, blocks, qam_order, pattern, max_cfo_spacings,
  paper_trials]

preview:
  edge_spacings: [0.01, 0.03]
  snr_db: [10, 20, 30]
  precision: double
  min_trials: 20
  max_trials: 20
  edge_trials: 20
