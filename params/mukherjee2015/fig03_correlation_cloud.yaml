users: [4, 20]
taps: 5
antennas: 160
pilot_length: 500
cfo_rad: 1.25663706e-3  # pi / 2500
gain: 1
half_angle_deg: 0.9807
deviations: 3  # the region's radius, in standard deviations of circular noise
cloud_points: 2000
oscillator_ppm: 0.1
carrier_hz: 2e9
bandwidth_hz: 1e6

seed: 201503
batch_size: 250
min_trials: 8000
max_trials: 8000

readings:
  40 antennas:
    reason: The figure is a sketch that names no array, and Fig. 5 has 40 antennas.
    antennas: 40
  a pilot of 2000 samples:
    reason: Footnote 8 asks for a pilot much longer than a block, and Fig. 7 goes to this length.
    pilot_length: 2000

from_paper: [users, taps, cfo_rad, gain, half_angle_deg, oscillator_ppm, carrier_hz, bandwidth_hz]

preview:
  min_trials: 500
  max_trials: 500
