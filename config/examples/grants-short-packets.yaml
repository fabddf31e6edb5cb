# Which MCS and how many PRBs, for 32-byte packets that must almost never be lost.
#   harq run sweep --configfile config/examples/grants-short-packets.yaml
# Then open results/grants-short-packets/figures/grants.png. The table is in grants.csv.
name: grants-short-packets
designs:
  # Aim at 10% block errors, and repeat the same size.
  practice: {scheme: fr-ir, max_first_failure: 10%}
grid:
  scheme: [fr-ir, vr-ir, practice]
  snr_db: {start: -8, stop: 6, step: 2}
  K: 3
  max_outage: 1e-5
  antennas: 2
  multipath: tdlc300
  mcs_table: 3
  max_prbs: 51        # a 20 MHz carrier at 30 kHz
  lbrm_layers: 1      # its limited buffer, which blocks this small do not fill
  payload_bytes: 32
  decoder: min-sum
  iterations: 6
