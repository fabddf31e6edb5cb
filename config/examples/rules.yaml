# What should a scheduler with channel reports be set to, and what does it gain over today's practice?
#   harq run sweep --configfile config/examples/rules.yaml
# Then open results/rules/figures/grants.png. The numbers to set are in grants.csv.
name: rules
designs:
  # The first design is the figure's baseline: aim at 10% block errors, and repeat the same size.
  practice: {target_bler: 10%, retx_sizes: [1, 1, 1]}
  at most 1.3 attempts: {scheme: vr-ir, max_mean_attempts: 1.3}
  # One rule, made for the worst link and played on all of them.
  everywhere: {scheme: vr-ir, snr_db: 0, doppler_hz: 100}
grid:
  # fr-ir is the best target with equal sizes, and vr-ir the best rule.
  scheme: [fr-ir, vr-ir, practice, at most 1.3 attempts, everywhere]
  snr_db: [0, 10, 20]
  doppler_hz: [10, 100]   # walking, and 30 km/h, at 3.5 GHz
  cqi_period_ms: 10
  K: 4
  max_outage: 1%
  antennas: 2
  multipath: tdlc300
  mcs_table: 2
  max_prbs: 51            # a 20 MHz carrier at 30 kHz
  lbrm_layers: 1
  first_prbs: 51
  decoder: min-sum
  iterations: 6
