# Throughput against SNR for each modulation.
#   harq run sweep --configfile config/examples/modulations.yaml
name: modulations
grid:
  scheme: [fr-ir, vr-ir]
  m: 1
  snr_db: {start: -5, stop: 35, step: 2.5}
  K: 4
  modulation: [gaussian, qpsk, 16qam, 64qam, 256qam]
