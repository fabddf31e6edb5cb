# The grid that the target `sweep` computes. Results go to results/<name>/.
name: sweep

# Each axis is one value, a list, or an inclusive range. Points that are already computed are
# kept, so extend an axis freely. One of these four that you leave out takes the values below.
grid:
  # fr = fixed rate, vr = variable rate; i = type I, chase, ir = incremental redundancy.
  # Also: vr-i, and vr-ir-dp (the paper's dynamic program).
  scheme: [fr-i, fr-chase, vr-chase, fr-ir, vr-ir]
  # Nakagami shape, 0.5 to 50; 1 is Rayleigh fading.
  m: [0.5, 1, 2]
  # Mean SNR, -20 to 50 dB.
  snr_db: {start: 0, stop: 30, step: 5}
  # The most attempts that a packet gets, 1 to 32 (vr-chase: 16).
  K: [1, 2, 4]

  # Optional axes; each one that you name becomes a dimension of the dataset.
  # modulation: [gaussian, qpsk, 16qam, 64qam, 256qam]
  # rice_k: [0, 3]            # linear Rice factor, 0 to 30
  # max_outage: [1e-4, none]  # the largest share of packets lost
