- title: What holds
  text: >-
    LLS takes the fewest multiplications, is only slightly worse than LS, and has the same error rate.
  cites:
    - [fig02_complexity, LLS takes the fewest, reproduced]
    - [fig03_estimators, "At moderate and high SNR, LLS is slightly worse", reproduced]
    - [fig05_bit_errors, LLS has the same error rate, reproduced]
- title: What a short run shows, but the true mean does not
  text: >-
    LS lies on the bound in nearly every frame. But on the paper's layouts the initialiser fails once in 1,000 to 16,000 frames,
    and those frames dominate the mean. In Fig. 3 it is 1.5 dB above the bound at 15 dB and 12 dB above it at 40 dB; in
    Fig. 4 it is 4 to 25 dB above. A run of the paper's size would still agree with the paper at every SNR from 15 dB in
    seven cases of ten for Fig. 3, and in two for Fig. 4. Scaling each channel to unit energy makes the failures rarer,
    but does not end them.
  cites:
    - [fig03_estimators, "Above 10 dB, LS approaches", not reproduced]
    - [fig04_pilots, "At moderate and high SNR, LS approaches the bound even", not reproduced]
- title: What does not hold
  text: >-
    Other assignments fail more often. From 15 to 40 dB, LS is 9 to 32 dB above the bound with interleaved subcarriers,
    and 3 to 16 dB above it with subbands. We cannot test the gaps to GS and AHE, which the paper only sketches.
  cites:
    - [fig03_estimators, "At moderate and high SNR, LS approaches the bound with any", not reproduced]
    - [fig03_estimators, "At 40 dB, GS is about", untestable]
    - [fig03_estimators, "At 40 dB, AHE is about", untestable]
- title: If you reimplement it
  text: >-
    Add the second pass of (13) to the first, and solve (16) and (18) for real CFOs. Check the fit afterwards: the
    initialiser fails without a sign, and does so more often with few pilots for each user.
  cites:
    - [fig03_estimators, Repeating (13), reproduced]
    - [fig03_estimators, LS also approaches the bound with four pilots, not reproduced]
