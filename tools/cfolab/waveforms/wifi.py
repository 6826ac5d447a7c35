"""IEEE 802.11's long training field."""

import numpy as np

from cfolab.waveforms.waveform import Waveform

_SIGNS = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"  # subcarriers -26 to 26

LONG_TRAINING = Waveform(
    values=np.array([[{"+": 1, "-": -1, "0": 0}[sign] for sign in _SIGNS]]),
    spacing_hz=312.5e3,
    subcarriers=64,
    repeats=2,
    usual_rates=(20e6, 25e6, 30.72e6, 40e6, 50e6),
    reclocked=True,  # 802.11p at 10 MHz, and testbeds at any rate
)
