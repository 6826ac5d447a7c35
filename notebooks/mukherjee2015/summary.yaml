- title: What holds
  text: >-
    The closed forms for the MSE, the required SNR and the rate all match the simulation. More users need less power,
    and compensation gives back nearly all of the rate.
  cites:
    - [fig05_mse, "Well above that threshold, (15) equals", reproduced]
    - [fig06_antennas_and_users, (18) gives the required SNR for any number of antennas, reproduced]
    - [fig06_antennas_and_users, While the pilot is much longer, reproduced]
    - [fig10_data_length, With compensation the rate is nearly, reproduced]
- title: What does not
  text: >-
    With 40 antennas and 5 users the estimator stays 3.2 to 4.3 dB above the bound from 5 to 20 dB, which we do not
    count as near. The gap is indeed smaller than with 2 antennas and 2 users. The MSE is much less than the squared CFO
    from 5 dB up, but at -10 dB, which is also well above the threshold, it is 13 dB larger.
  cites:
    - [fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
    - [fig05_mse, The gap to the bound is smaller, reproduced]
    - [fig05_mse, "Well above the threshold, the MSE is much less", partly]
- title: What holds in the limit
  text: >-
    The laws of 1.5 dB for each doubling are limits. At the paper's sizes a doubling of the array saves more than it
    promises, up to 2.1 dB, and the pilot's energy grows by only 1.0 dB from 600 to 1200 samples. The equal scatter of
    Fig. 3 holds for 160 antennas and 500 samples, and is 3 to 4 dB off with 40 antennas or 2000 samples.
  cites:
    - [fig09_array_gain, Doubling the array from 320 to 640, partly]
    - [fig07_pilot_length, Beyond ten blocks, partly]
    - [fig03_correlation_cloud, At a fixed noise variance, depends]
- title: If you reimplement it
  text: >-
    The gap to the bound at high SNR comes from the number of pilot blocks, and no array closes it. Using every pair of
    blocks does. For a given accuracy, about eight blocks take the least pilot energy.
  cites:
    - [fig05_mse, It is the large array that closes the gap, partly]
    - [fig07_pilot_length, The energy first falls and then rises, reproduced]
