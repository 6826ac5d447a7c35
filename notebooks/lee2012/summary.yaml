- title: What holds
  text: >-
    LLS takes the fewest multiplications, is only slightly worse than LS, and has the same error rate.
  cites:
    - [fig02_complexity, LLS takes the fewest, reproduced]
    - [fig03_estimators, "At moderate and high SNR, LLS is slightly worse", reproduced]
    - [fig05_bit_errors, LLS has the same error rate, reproduced]
- title: What depends on the reading
  text: >-
    LS reaches the bound if each channel has unit energy, or if failures to synchronise are counted apart. If a user's
    power fades freely, one frame in several thousand fails and the mean floors, though most runs of the paper's size
    would not show it. We cannot test the gaps to GS and AHE, which the paper only sketches.
  cites:
    - [fig03_estimators, "Above 10 dB, LS approaches", depends]
    - [fig04_pilots, "At moderate and high SNR, LS approaches the bound even", depends]
    - [fig03_estimators, "At 40 dB, GS is about", untestable]
    - [fig03_estimators, "At 40 dB, AHE is about", untestable]
- title: If you reimplement it
  text: >-
    Add the second pass of (13) to the first, and solve (16) and (18) for real CFOs. Check the fit afterwards: the
    initialiser fails without a sign, and does so more often with few pilots for each user.
  cites:
    - [fig03_estimators, Repeating (13), reproduced]
    - [fig03_estimators, LS also approaches the bound with four pilots, not reproduced]
