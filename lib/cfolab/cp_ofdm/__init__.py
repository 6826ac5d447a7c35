"""The CP-OFDM array uplink of Zhang et al. 2018 and Ge et al. 2019, and its receivers."""
