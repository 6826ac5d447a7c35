"""The OFDMA uplink of lee2012: CFOs from two symbols that repeat a few subcarriers."""
