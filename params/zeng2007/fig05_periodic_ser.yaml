users: 2
antennas: 3
subcarriers: 32
padding_samples: 8
taps: 9
max_delay_samples: 0
blocks: 150
qam_order: 4
pattern: periodic
max_cfo_spacings: 8
reset_blocks: 10
edge_share: 0.4  # of the frames, which are weighted back
snr_db: [10, 15, 20, 25, 30, 35]
precision: single

seed: 200705
batch_size: 20
# 2240 frames hold just over the paper's 20,000 data blocks.
paper_trials: 2240
min_trials: 2240
max_trials: 2240

readings:
  unit pilots:
    reason: The pilots' amplitude is left open, and 1 gives the pilot block half the energy of a data block.
    pilot_energy: 0.5

from_paper: [users, antennas, subcarriers, padding_samples, taps, blocks, qam_order, pattern, max_cfo_spacings,
  reset_blocks, paper_trials]

preview:
  snr_db: [10, 20, 30]
  precision: double
  min_trials: 20
  max_trials: 20
