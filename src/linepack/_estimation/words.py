"""What an estimate has to say of its instruments, its case and its gaps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from linepack._estimation.evidence import Claim, Evidence
from linepack._estimation.reconciling import TRUSTS, Reconciled
from linepack._model.measurements import Instrument
from linepack._wording import listed

# A misfit this many times an instrument's mean error is no mere offset.
_UNSTEADY = 1.5
# Of independent errors, one with this share of their sum makes half of its variance.
_MAIN_CAUSE = 0.7


def warnings_of(evidence: Evidence, best: Reconciled, summary: Mapping[str, Any]) -> Iterator[str]:
    if names := [repr(each.name) for each in evidence.unusable]:
        yield f"Not used, as the model has no flow of its own there: {listed(names)}."
    lines = dict(zip(evidence.claims, summary["instruments"], strict=False))
    for claim in best.doubted:
        rival = best.rivals.get(claim)
        other = f" An error in {_subject(rival)} would look much the same." if rival else ""
        if isinstance(claim.about, Instrument):
            yield (
                f"Instrument {claim.about.name!r} disagrees with the rest, and is left out: it "
                f"{_fault(lines[claim])}.{other}"
            )
        else:
            yield f"The measurements do not fit {_subject(claim)}, and overrule it.{other}"
    if names := [repr(each["name"]) for each in summary["junctions"] if not each["determined"]]:
        yield (
            f"The measurements do not determine the pressure at {listed(names)}, so the gas there "
            "is a guess. Give a pressure in that part."
        )
    if not best.is_consistent:
        yield "The measurements contradict each other, and no few instruments are to blame."
    elif best.trust.looseness > 1:
        yield "The measurements do not fit the case's flows. Check that both are of the same time."
    elif best.trust.friction > TRUSTS[0].friction and "tuning" not in summary:
        yield "The measurements do not fit the pipes' friction. Tune the case to a history."
    yield from _undetermined_frictions(summary.get("tuning", {}).get("pipes", ()))


def _undetermined_frictions(pipes: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A drop goes with the square of the flow, whose error so counts twice."""
    by_flow, by_drop = list[str](), list[str]()
    for each in (each for each in pipes if not each["determined"]):
        how = f"{each['factor'] - 1:+.0%} ± {each['error']:.0%}" if each["tuned"] else "unchanged"
        is_flow = 2 * each["flow_error"] > _MAIN_CAUSE * each["error"]
        (by_flow if is_flow else by_drop).append(f"{each['name']!r} ({how})")
    if by_flow:
        yield (
            f"The measurements do not determine the friction of {listed(by_flow)}, as the flow "
            "there is not known well enough. Add a meter: each loop needs one of its own."
        )
    if by_drop:
        yield (
            f"The measurements do not determine the friction of {listed(by_drop)}: the pressure "
            "drop there is too small, or is not measured."
        )


def _subject(claim: Claim) -> str:
    if isinstance(about := claim.about, Instrument):
        return f"instrument {about.name!r}"
    what = "pressure" if about.kind == "source" else "flow" if len(claim.readings) else "friction"
    return f"the case's {what} of {about.kind} {about.name!r}"


def _fault(line: Mapping[str, Any]) -> str:
    size, unit = (1e5, "bar") if line["unit"] == "Pa" else (1.0, "kg/s")
    if line["misfit"] > _UNSTEADY * abs(line["offset"]):
        return f"is off by {line['misfit'] / size:.3g} {unit}, and not steadily"
    way = "high" if line["offset"] > 0 else "low"
    return f"reads too {way} by {abs(line['offset']) / size:.3g} {unit}"
