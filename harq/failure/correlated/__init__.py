"""Failure in correlated fading, for a correlation r above 0 and below 1.

With θ = γ̄/(m(1 + κ)), the SNR is γ = θ·(x² + y)/2. The component x along the line of sight is a
unit Gaussian of mean √(2κm), and y is the summed square of 2m − 1 such components of mean 0. From
one attempt to the next, each component's deviation from its mean is multiplied by r, and
√(1 − r²) times a fresh Gaussian is added. So x and y are two independent Markov chains.

An attempt may have length 0 here: it brings nothing, and the fading moves on.
"""
