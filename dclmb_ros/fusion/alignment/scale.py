"""How large this fleet's errors are, kind by kind. One with poor GNSS may well have true clocks and mounts.

The filter's priors are wide. For each kind, the share ρ of that variance which suits the estimates is found by
empirical Bayes, and the result is changed to what that prior would have given: a measurement of zero with the
variance ρ/(1 − ρ), in units of the wide prior.
"""

import numpy as np

from dclmb_ros.arrays import Array
from dclmb_ros.fusion.alignment.exact import Verdict
from dclmb_ros.fusion.alignment.joint import JointFilter
from dclmb_ros.fusion.alignment.model import CLOCK, MOUNTS, SHIFT, SIZE, YAW

KINDS = (SHIFT, YAW, CLOCK, MOUNTS)
SHARES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.99])  # all as likely beforehand


def fitted(joint: JointFilter, verdict: Verdict, stated: Array) -> Verdict:
    """`stated` has the variances that the origins admit to, below which no prior goes."""
    errors, prior = (joint.errors + verdict.change).ravel(), joint.prior.ravel()
    open_states = joint.used & ~verdict.exact[:, None]
    share, noise = np.ones(open_states.shape), SHARES[:, None] / (1 - SHARES[:, None])
    for columns in KINDS:
        kind = np.zeros(SIZE, bool)
        kind[columns] = True
        states = (open_states & kind).ravel().nonzero()[0]
        unit = prior[states] ** -0.5
        variances, axes = np.linalg.eigh(verdict.covariance[np.ix_(states, states)] * unit * unit[:, None])
        total = np.maximum(variances, 0.0) + noise
        evidence = -0.5 * (((errors[states] * unit) @ axes) ** 2 / total + np.log(total / (1 + noise))).sum(1)
        weights = np.exp(evidence - evidence.max())
        share.ravel()[states] = weights @ SHARES / weights.sum()
    shares = np.maximum(share, stated / joint.prior).ravel()
    states = (shares < SHARES[-1]).nonzero()[0]
    cross = verdict.covariance[:, states]
    total = cross[states] + np.diag(prior[states] * shares[states] / (1 - shares[states]))
    gain = np.linalg.solve(total, cross.T).T
    change = verdict.change - (gain @ errors[states]).reshape(-1, SIZE)
    return verdict._replace(change=change, covariance=verdict.covariance - gain @ cross.T)
