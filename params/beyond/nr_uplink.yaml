subcarrier_spacing_khz: 30
prbs: 24
ports: [0, 1, 2, 3]
scrambling_id: 1
carrier_frequency_hz: 3509760000
antennas: 8
delay_spread_ns: 200
timing_error_ns: 130
max_cfo_hz: 500
qam_order: 16
data_symbol: 6  # whose error rate is counted; it lies between the DM-RS symbols
cases:
  equal powers: {}
  two users 20 dB louder: {louder_db: 20, max_cfo_hz: 1400}
  offsets up to 2 kHz: {max_cfo_hz: 2000}
  one DM-RS symbol: {dmrs_additional_position: 0}
  Doppler spread of 100 Hz: {doppler_hz: 100}
  data on the other comb: {ports: [0, 1], cdm_groups_without_data: 1}
  eight ports: {ports: [0, 1, 2, 3, 4, 5, 6, 7], dmrs_length: 2, slots: 64}
snr_db: [-10, 0, 10, 20]
slots: 160
ser_slots: 24

seed: 5014
batch_size: 8
min_trials: 160
max_trials: 160

preview:
  prbs: 4
  antennas: 4
  snr_db: [0, 20]
  cases:
    two users 20 dB louder: {louder_db: 20, max_cfo_hz: 1400}
    offsets up to 2 kHz: {max_cfo_hz: 2000}
    Doppler spread of 100 Hz: {doppler_hz: 100}
  slots: 4
  ser_slots: 2
  batch_size: 2
