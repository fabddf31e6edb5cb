"""The 5G NR LDPC code and its transport blocks, from bits to decisions. It knows nothing of fading.

:mod:`~harq.nr.block`, :mod:`~harq.nr.transport` and :mod:`~harq.nr.pam` describe what is sent, and
need no Numba. :mod:`~harq.nr.transceiver` plays it, with kernels that Numba compiles; the extra
``nr`` installs that.
"""
