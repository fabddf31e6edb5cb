# Designs for a receiver that is known by one curve of block errors. In the checkout:
#   harq run sweep --configfile config/examples/block-errors.yaml
name: block-errors
model: config/examples/block_errors.py:failure
grid:
  scheme: [fr-ir, vr-ir]
  snr_db: [0, 5, 10]
  K: 3
  modulation: 16qam
  antennas: [1, 4]
  max_outage: 1e-2
  curve: config/examples/block-errors.csv
  curve_rho: 0.5
