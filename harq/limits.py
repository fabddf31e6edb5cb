"""The values that each argument may take. Imports nothing heavy, so help and refusals are quick."""

from harq.errors import Range

M = Range(0.5, 50)
SNR_DB = Range(-20, 50)
RICE_K = Range(0, 30)
ATTEMPTS = Range(1, 32, whole=True)
MAX_OUTAGE = Range(1e-9, 1)
#: Symbols per bit. An outage of 1e-9 from one attempt at m = 0.5 and −20 dB takes 4e19.
RHO = Range(1e-30, 1e30)

#: Variable-rate Chase costs more and is resolved less finely than the other schemes.
CHASE_ATTEMPTS = Range(1, 16, whole=True)
CHASE_MAX_OUTAGE = Range(1e-6, 1)

PACKET_BITS = Range(1, 10**9, whole=True)
COUNT = Range(1, 2**53, whole=True)
CONFIDENCE = Range(0.5, 0.999999999999)
MODULATION_NAMES = ("gaussian", "qpsk", "16qam", "64qam", "256qam")
COMBININGS = ("i", "chase", "ir")
