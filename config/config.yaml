# The grid that the target `sweep` computes. Results go to results/<name>/.
name: sweep

# Each axis is one value, a list, or an inclusive range. Points that are already computed are
# kept, so extend an axis freely. One of these four that you leave out takes the values below.
grid:
  # fr = fixed rate, vr = variable rate; i = type I, chase, ir = incremental redundancy.
  # Also: vr-i, vr-ir-dp (the paper's dynamic program) and ar-ir (adaptive lengths).
  scheme: [fr-i, fr-chase, vr-chase, fr-ir, vr-ir]
  # Nakagami shape, 0.5 to 50; 1 is Rayleigh fading.
  m: [0.5, 1, 2]
  # Mean SNR Es/N0, -20 to 50 dB.
  snr_db: {start: 0, stop: 30, step: 5}
  # The most attempts that a packet gets, 1 to 32 (vr-chase and ar-ir: 16).
  K: [1, 2, 4]

  # Optional axes; each one that you name becomes a dimension of the dataset.
  # docs/configuration.md lists them all, and which scheme works with which.
  # modulation: [gaussian, qpsk, 16qam, 64qam, 256qam]
  # rice_k: [0, 3, 6 dB]        # Rice factor, linear or in dB
  # max_outage: [1e-4, none]    # the largest share of packets lost
  # max_first_failure: 10%      # the target of link adaptation
  # packet_bits: 1000           # gives each attempt in whole symbols
  # correlation: [0, 0.9]       # of the gain, from one attempt to the next
  # missed_nack: [0, 0.1%]      # NACKs taken for ACKs
  # code: [ideal, nr-ldpc]      # needs packet_bits and a modulation
  # feedback_bits: [2, 3, inf]  # for ar-ir
  # antennas: [1, 2, 4]
  # snr_error_db: [0, 2]        # the deviation of a packet's mean SNR
  # deadline: 2                 # with max_late: 1%, "99% within two attempts"
  # fading: [none, lognorm(s=0.9), drive.csv:sinr_db]     # with m: 1
  # mcs_table: 1                # a 5G grant; needs payload_bytes or first_prbs

# Your own designs; put their names on the axis `scheme`.
# designs:
#   deployed: {combining: ir, rho: [0.43, 0.17, 0.24]}
#   for-10db: {scheme: vr-ir, snr_db: 10}     # optimised for 10 dB, played at every SNR

# Your own function from lengths to failures, in place of the channel and the code.
# model: own.py:failure
