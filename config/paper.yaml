# The grids behind the paper's figures and claims. They share their points with every sweep.

snr: # Figs. 3 and 8, and the loss of the dynamic program
  scheme: [fr-ir, vr-ir, vr-ir-dp]
  m: 1
  snr_db: {start: 0, stop: 30, step: 2}
  K: [1, 2, 4, 8]

snr_chase: # Fig. 3
  scheme: [fr-chase, vr-chase]
  m: 1
  snr_db: {start: 0, stop: 30, step: 2}
  K: 4

attempts: # Fig. 4
  scheme: [fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp]
  m: [0.5, 1, 2]
  snr_db: 30
  K: {start: 1, stop: 10}

rates: # Fig. 5
  scheme: [fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp]
  m: 1
  snr_db: [10, 20]
  K: 4

profiles: # Figs. 6 and 7
  scheme: [fr-ir, vr-ir, vr-ir-dp]
  m: 1
  snr_db: 10
  K: {start: 2, stop: 10, step: 2}

schemes: # the claims that compare all schemes
  scheme: [fr-i, vr-i, fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp]
  m: [0.5, 1, 2]
  snr_db: [0, 10, 20, 30]
  K: [1, 2, 4]

limit: # the claim on many attempts at fixed rate
  scheme: fr-ir
  m: 1
  snr_db: [10, 20, 30]
  K: [4, 8, 16, 32]

feedback: # beyond the paper: adaptive lengths
  scheme: [fr-ir, vr-ir, ar-ir]
  m: 1
  snr_db: {start: 0, stop: 30, step: 5}
  K: 4
  feedback_bits: [2, 3, inf]
