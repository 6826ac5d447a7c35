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
- title: What holds in the limit
  text: >-
    Doubling a very large array saves 1.5 dB. From 320 to 640 antennas it saves more, {{ measured(1) }} dB.
  cites:
    - [fig09_array_gain, Doubling the array from 320 to 640, partly]
- title: If you reimplement it
  text: >-
    The error is much smaller than the CFO itself only from 5 dB up, which is far above the paper's threshold. About eight pilot blocks
    take the least energy.
  cites:
    - [fig05_mse, "Well above the threshold, the MSE is much less", partly]
    - [fig07_pilot_length, The energy first falls and then rises, reproduced]
