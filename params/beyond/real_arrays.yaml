users: 9
antennas: 64
subcarriers: 64
taps: 10
sectors_deg: [[30, 150]]
spread_deg: 5
max_cfo_spacings: 0.2
snr_db: 20
precision: single

# What the receiver is told, and what its MSE is compared with: the bound, each user alone, or nothing
given_taps: 10
given_positions: false
reference: bound
placements: 48  # of the users; fewer where each takes 16 frames, or a bound that costs a second
cases:
  line: {placements: 24}
  planar, 16 frames: {array: planar, frames_in_place: 16, placements: 10}
  dual-polarised, 16 frames: {array: dual-polarised, frames_in_place: 16, placements: 10}
  shuffled, 16 frames: {array: shuffled, frames_in_place: 16, placements: 10}
  unknown phases, 16 frames: {array: unknown phases, frames_in_place: 16, placements: 10}
  16 sites of 4, 16 frames: {array: distributed, frames_in_place: 16, placements: 10}
  planar, positions: {array: planar, given_positions: true, placements: 24}
  dual-polarised, positions: {array: dual-polarised, given_positions: true, placements: 72}
  short, independent: {most_paths: 3, used_subcarriers: 52, fading: independent, reference: alone}
  short, line of sight: {most_paths: 3, used_subcarriers: 52, fading: line of sight, reference: alone}
  short, planar: {most_paths: 3, used_subcarriers: 52, array: planar, reference: alone}
  short, 16 sites of 4: {most_paths: 3, used_subcarriers: 52, array: distributed, reference: alone}
  one spot, short: {most_paths: 3, used_subcarriers: 52, fading: one spot, reference: none, placements: 24}
  one spot, ten taps: {fading: one spot, reference: none, placements: 24}
  one angle: {sectors_deg: [[90, 90]], reference: none, placements: 24}
  shuffled, one frame: {array: shuffled, reference: none}
  16 sites of 4, one frame: {array: distributed, reference: none}
  too few taps, line: {given_taps: 6, reference: none, placements: 24}
  too few taps, short: {most_paths: 3, used_subcarriers: 52, fading: independent, given_taps: 4, reference: none}

seed: 5013
batch_size: 2
min_trials: 48
max_trials: 48

preview:
  users: 4
  antennas: 12
  subcarriers: 32
  taps: 8
  given_taps: 8
  precision: double
  cases:
    planar, 8 frames: {array: planar, frames_in_place: 8}
    planar, positions: {array: planar, given_positions: true}
    short, independent: {most_paths: 2, used_subcarriers: 26, fading: independent, reference: alone}
    shuffled, one frame: {array: shuffled, reference: none}
  placements: 4
