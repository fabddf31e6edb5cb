# What an outage target costs at fixed and at variable rate.
#   harq run sweep --configfile config/examples/outage-target.yaml
name: outage-target
grid:
  scheme: [fr-ir, vr-ir]
  m: 1
  snr_db: 20
  K: [2, 4]
  max_outage: [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, none]
