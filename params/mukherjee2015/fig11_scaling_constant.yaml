users: 10
antennas: [20, 40, 80, 160, 320, 640, 2560, 10240, 100000, 1000000, 10000000]
taps: 5
pilot_length: 500
target_rate: [0.5, 1, 2]

from_paper: []
