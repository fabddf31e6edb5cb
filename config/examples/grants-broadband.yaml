# Which MCS and how many PRBs, for broadband traffic: today's practice against equal and variable sizes.
#   harq run sweep --configfile config/examples/grants-broadband.yaml
# Then open results/grants-broadband/figures/grants.png. The table is in grants.csv.
name: grants-broadband
designs:
  # Aim at 10% block errors, and repeat the same size.
  practice: {scheme: fr-ir, max_first_failure: 10%}
grid:
  scheme: [fr-ir, vr-ir, practice]
  snr_db: {start: 0, stop: 20, step: 2.5}
  K: 4
  max_outage: 1%
  antennas: 2
  multipath: tdlc300
  mcs_table: 2
  max_prbs: 51        # a 20 MHz carrier at 30 kHz
  lbrm_layers: 1      # its limited buffer, for a receiver with one layer configured
  first_prbs: 51
  decoder: min-sum
  iterations: 6
