# Throughput against SNR with an ideal code and with the 5G NR LDPC code. It takes a few minutes.
#   harq run sweep --configfile config/examples/nr-ldpc.yaml
# Then open results/nr-ldpc/figures/throughput.png.
name: nr-ldpc
grid:
  scheme: [fr-ir, vr-ir]
  m: 1
  snr_db: [5, 10, 15, 20]
  K: 4
  modulation: 64qam
  packet_bits: 1000
  code: [ideal, nr-ldpc]
