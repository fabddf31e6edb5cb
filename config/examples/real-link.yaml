# Does an outage cap hold in correlated fading and with missed NACKs, and what does keeping it cost?
#   harq run sweep --configfile config/examples/real-link.yaml
# Then open results/real-link/figures/real-link.png.
name: real-link
grid:
  scheme: [fr-ir, vr-ir]
  m: 1
  snr_db: 15
  K: 4
  modulation: 64qam
  max_outage: 0.1%
  correlation: [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95]
  missed_nack: [0, 0.01%, 0.1%, 0.3%, 1%]
