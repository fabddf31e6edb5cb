"""One code block of the 5G NR LDPC code, from bits to decisions. It knows nothing of fading.

:mod:`~harq.nr.block` describes the block and needs only NumPy. The encoder, the modem and the
decoder are compiled by Numba, which the extra ``nr`` installs.
"""
