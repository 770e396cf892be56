"""Fitting the equations to the evidence, and finding what in the evidence is wrong."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from linepack._arrays import Floats
from linepack._estimation.equations import Equations
from linepack._estimation.evidence import Claim, Evidence, Trust
from linepack._estimation.least_squares import EXACT, Fit, fit
from linepack._model.measurements import Instrument

# From a case that is true to its line, to one whose friction is not, nor then its flows.
TRUSTS = (Trust(0.01), Trust(0.15), Trust(0.15, 10.0), Trust(0.15, 1000.0))
# Pressures of one moment say little of flows. Unless they object, the case's flows are taken to be
# as good as metered: a plan from that moment counts on them too.
_AS_NOMINATED = Trust(0.01, nominations=0.2)
# A fall in χ² of four standard deviations: by chance, once in 16,000 sound instruments.
_SURPRISING = 16.0
# In χ². A flow that is not as nominated is likelier than a faulty instrument, and that is likelier
# than one pipe with the wrong friction among others that fit.
_WRONG_NOMINATION, _WRONG_FRICTION = 2.0, -6.0
# Another explanation that is within this much χ² of the best is worth naming too.
_CLOSE = 12.0
# Readings that scatter by this many times their accuracy are those of a faulty instrument.
_SCATTER = 3.0
# Where more than this share of the instruments would be to blame, the fault is more likely ours.
_MOST_BLAMED = 0.2


@dataclass(frozen=True, eq=False)
class Reconciled:
    """`is_consistent` if all agrees but what is `doubted`."""

    fit: Fit
    trust: Trust
    doubted: tuple[Claim, ...]
    is_consistent: bool
    # For a claim that is doubted, another whose fault would look much the same.
    rivals: Mapping[Claim, Claim] = field(default_factory=dict)


class Reconciler:
    def __init__(self, equations: Equations, evidence: Evidence) -> None:
        self._equations, self._evidence = equations, evidence
        self._exact = np.full(len(equations.at(evidence.guess)[0]), EXACT)

    def best(self, trusts: Sequence[Trust]) -> Reconciled:
        """Under the first trust that needs one thing doubted at most; or else the fewest."""
        tried = list[Reconciled]()
        for trust in trusts:
            tried.append(last := self._screened(trust))
            sound = [each for each in tried if each.is_consistent]
            if sound and (len(sound) > 1 or len(sound[0].doubted) <= 1):
                break
        return min(sound, key=lambda each: len(each.doubted), default=last)

    def as_nominated(self) -> Reconciled | None:
        """With the case's flows, if nothing then surprises."""
        found = self.fitted(_AS_NOMINATED, (), self._evidence.guess)
        is_consistent = found.converged and not self._most_surprising(found, _AS_NOMINATED, [])
        return Reconciled(found, _AS_NOMINATED, (), True) if is_consistent else None

    def fitted(self, trust: Trust, doubted: Sequence[Claim], x: Floats) -> Fit:
        deviations = np.append(self._evidence.deviations(trust, doubted), self._exact)
        return fit(self._rows, deviations, x, self._equations.pressures.ravel())

    def _rows(self, x: Floats) -> tuple[Floats, Any]:
        (residuals, jacobian), linear = self._equations.at(x), self._evidence.matrix
        misfits = linear @ x - self._evidence.targets
        return np.append(misfits, residuals), sparse.vstack((linear, jacobian))

    def _screened(self, trust: Trust) -> Reconciled:
        """Doubt the most surprising claim and fit again, until nothing surprises."""
        count = sum(isinstance(each.about, Instrument) for each in self._evidence.claims)
        doubted, x = list[Claim](), self._evidence.guess
        rivals: dict[Claim, Claim] = {}
        first = found = self.fitted(trust, doubted, x)
        while worst := self._most_surprising(found, trust, doubted):
            if len(doubted) >= max(1, _MOST_BLAMED * count):
                return Reconciled(first, trust, (), is_consistent=False)
            doubted.append(worst[0])
            rivals |= dict(pairwise(worst))
            found = self.fitted(trust, doubted, found.x if found.converged else x)
        return Reconciled(found, trust, tuple(doubted), found.converged, rivals)

    def _most_surprising(self, found: Fit, trust: Trust, doubted: list[Claim]) -> list[Claim]:
        """The likeliest fault, if there is any; and the next, if it is nearly as likely."""
        claims = [each for each in self._evidence.claims if each not in doubted]
        falls, errors = found.surprises(np.array([each.row for each in claims], dtype=int))
        scaled = found.pulls[: len(self._evidence.targets)] * self._evidence.deviations(
            trust, doubted
        )
        scores = {}
        for claim, fall, error in zip(claims, falls.tolist(), errors.tolist(), strict=True):
            scatter = float((scaled[claim.readings] ** 2 - _SCATTER**2).sum())
            if (score := max(fall, scatter)) > _SURPRISING:
                scores[claim] = score + _suspicion(claim, error, score)
        ranked = sorted(scores, key=lambda each: (not each.is_wild, -scores[each]))
        return [each for each in ranked[:2] if scores[each] > scores[ranked[0]] - _CLOSE]


def _suspicion(claim: Claim, error: float, score: float) -> float:
    """What to add to a fall in χ², for how likely such a fault is before any reading."""
    if isinstance(claim.about, Instrument):
        return 0.0
    if abs(error) > claim.plausible:
        return _SURPRISING - score
    return _WRONG_NOMINATION if len(claim.readings) else _WRONG_FRICTION
