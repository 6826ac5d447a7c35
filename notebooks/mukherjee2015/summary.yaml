- title: What holds
  text: >-
    The closed forms for the MSE, the required SNR and the rate all match the simulation. Doubling the array saves the
    promised 1.5 dB or a little more, and compensation gives back nearly all of the rate.
  cites:
    - [fig05_mse, "Well above that threshold, (15) equals", reproduced]
    - [fig06_antennas_and_users, (18) gives the required SNR for any number of antennas, reproduced]
    - [fig09_array_gain, Doubling the array from 320 to 640, reproduced]
    - [fig10_data_length, With compensation the rate is nearly, reproduced]
- title: What does not
  text: >-
    With 40 antennas and 5 users the estimator stays 3.2 dB above the bound at high SNR, which we do not count as near. The
    gap is indeed smaller than with 2 antennas and 2 users. And an SNR well above the threshold does not yet make the
    error small beside so small a CFO.
  cites:
    - [fig05_mse, "With 40 antennas and 5 users, the estimator is near", not reproduced]
    - [fig05_mse, Its gap to the bound is smaller, reproduced]
    - [fig05_mse, "Well above the threshold, the MSE is much less", partly]
- title: If you reimplement it
  text: >-
    The gap to the bound at high SNR comes from the number of pilot blocks, and no array closes it. Using every pair of
    blocks does. For a given accuracy, about eight blocks take the least pilot energy.
  cites:
    - [fig05_mse, It is the large array that closes the gap, not reproduced]
    - [fig07_pilot_length, The energy first falls and then rises, reproduced]
