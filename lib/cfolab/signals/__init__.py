"""What every uplink shares: constellations, pilots, CFO rotation, array response and fading."""
