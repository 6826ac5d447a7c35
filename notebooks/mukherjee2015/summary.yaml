- title: What holds
  text: >-
    The formulas for the error, the required SNR and the rate match the simulation. More users need less power, and
    compensating the CFOs gives back nearly all of the rate.
  cites:
    - [fig05_mse, "Well above that threshold, (15) equals", reproduced]
    - [fig06_antennas_and_users, (18) gives the required SNR for any number of antennas, reproduced]
    - [fig06_antennas_and_users, While the pilot is much longer, reproduced]
    - [fig10_data_length, With compensation the rate is nearly, reproduced]
    - [fig10_data_length, (40) and (41) give the simulated rate, reproduced]
- title: Misses at the paper's own settings
  text: >-
    The estimator stays above the bound. Its error is much smaller than the CFO only from 5 dB up,
    far above the paper's threshold. Three laws hold only in the limit. Going from 320 to 640 antennas saves {{ measured(3) }} dB and not 1.5, (24) is
    {{ measured(4, "K=10") }} dB too low for ten users, and the energy's square-root law begins later than at ten blocks.
  cites:
    - [fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
    - [fig05_mse, "Well above the threshold, the MSE is much less", partly]
    - [fig09_array_gain, Doubling the array from 320 to 640, partly]
    - [fig06_antennas_and_users, With such a pilot the SNR is about, partly]
    - [fig07_pilot_length, Beyond ten blocks, partly]
- title: Misses only at the far end of our axes
  detail: true
  text: >-
    From 0 dB, more users raise the noise that sets the MSE, by {{ measured(1, "imaginary part, K=10, 5 dB") }} dB from five to ten users at 5 dB. Without compensation,
    the rate falls rapidly only in slots of 750 samples or more.
  cites:
    - [fig06_antennas_and_users, "With such a pilot, more users do not raise", partly]
    - [fig06_antennas_and_users, "At a fixed SNR, more users even lower", partly]
    - [fig10_data_length, Without compensation the rate falls, partly]
- title: If you reimplement it
  detail: true
  text: >-
    The estimator compares only neighbouring pilot blocks, and no array makes up for that. Plan a link with (18), and not with the simple laws. About eight pilot blocks take the least energy.
  cites:
    - [fig07_pilot_length, (18) gives the required SNR for any pilot length, reproduced]
    - [fig07_pilot_length, The energy first falls and then rises, reproduced]
