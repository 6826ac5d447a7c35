"""The zero-padded MIMO-OFDM uplink of Zeng et al. 2007, and its semiblind receiver."""
