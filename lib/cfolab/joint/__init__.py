"""The joint receiver: all users' CFOs and channels, and the noise level, fitted together.

Its parts are standard (Gaussian maximum likelihood, expectation propagation, sparse Bayesian learning, LMMSE
detection), and we claim no novelty. docs/joint.md describes it.
"""
