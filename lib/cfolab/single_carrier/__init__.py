"""The single-carrier uplink of Mukherjee and Mohammed 2015. Its CFOs are in radians a sample."""
