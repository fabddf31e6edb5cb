# What short packets cost, by the normal approximation. In the checkout:
#   harq run sweep --configfile config/examples/short-packets.yaml
name: short-packets
model: config/examples/short_packets.py:failure
grid:
  scheme: [fr-ir, vr-ir]
  snr_db: [0, 5, 10]
  K: 3
  packet_bits: [32, 256]
  max_outage: 1e-2
