from dataclasses import replace

import numpy as np
import pytest

from cfolab.zp_ofdm.bound import pilot_block_bound
from cfolab.zp_ofdm.convolution import modified_channels
from cfolab.zp_ofdm.uplink import Uplink


@pytest.mark.parametrize("pattern", ["periodic", "consecutive"])
def test_bound_is_the_inverse_of_the_numerical_fisher_information(pattern):
    frames = Uplink(pattern=pattern).draw(np.random.default_rng(3), 1, snr_db=20)
    users, subcarriers = frames.pilots.shape

    def block(change):
        """The noiseless pilot block after a change of the CFOs and gains, with the modified channels held."""
        cfo, real, imaginary = change.reshape(3, 1, users)
        channels = modified_channels(frames.channels, -cfo, subcarriers) * (1 + real + 1j * imaginary)[..., None, None]
        return replace(frames, cfo=frames.cfo + cfo, channels=channels, noise_variance=np.zeros(1)).training.ravel()

    slopes = np.array([(block(step) - block(-step)) / 2e-6 for step in 1e-6 * np.eye(3 * users)])
    information = 2 * (slopes.conj() @ slopes.T).real / frames.noise_variance
    np.testing.assert_allclose(pilot_block_bound(frames)[0], np.linalg.inv(information).diagonal()[:users], rtol=1e-5)
