users: 4
tile_subcarriers: 4  # with one pilot in each tile
counted_subcarriers: [64, 128, 256, 512, 1024, 2048, 4096]
grid_points: 601
cg_iterations: 16

# The right panel, on the convergence of conjugate gradients
assignment: [subband, interleaved, generalised]
subcarriers: 128
pilots: 32
prefix_samples: 16
max_cfo_spacings: 0.3
snr_db: 20
precision: double

seed: 201202
min_trials: 1000
max_trials: 1000
batch_size: 20

readings:
  two pilots a tile:
    reason: The paper gives the tile's size but not its pilots, and a tile of 802.16e has two in a symbol.
    tile_pilots: 2

from_paper: [users, tile_subcarriers, grid_points, cg_iterations, subcarriers, prefix_samples, max_cfo_spacings]

preview:
  min_trials: 20
  max_trials: 20
