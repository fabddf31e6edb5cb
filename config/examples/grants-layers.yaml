# From which SNR does a second layer pay, for a receiver with two antennas?
#   harq run sweep --configfile config/examples/grants-layers.yaml
# Then open results/grants-layers/figures/grants.png. Its gain is that over one layer.
name: grants-layers
designs:
  one layer: {scheme: vr-ir, layers: 1}
  two layers: {scheme: vr-ir, layers: 2}
grid:
  scheme: [one layer, two layers]
  snr_db: {start: 0, stop: 24, step: 4}
  K: 4
  max_outage: 1%
  antennas: 2
  multipath: tdlc300
  doppler_hz: 100     # 30 km/h at 3.5 GHz
  mcs_table: 2
  max_prbs: 24        # a 10 MHz carrier at 30 kHz
  lbrm_layers: 2
  first_prbs: 24
  decoder: min-sum
  iterations: 6
