"""`window` and `roll`."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from linepack._arguments import Progress, reporting, require_case, require_number
from linepack._errors import InputError
from linepack._model.calendar import Calendar
from linepack._model.case import Case
from linepack._model.window import windowed
from linepack._operating.control_room import with_orders
from linepack._operating.noise import NoisyGauges
from linepack._operating.rolling import RollingRun
from linepack._operating.standing import for_rolling
from linepack._operating.starts import GivenStart
from linepack._plan.plan import Plan
from linepack._planning.options import USUAL_SMOOTHING, PlanOptions, time_limit

# More than a year of days, or of hourly plans, is a slip in the unit.
_MOST_HORIZONS, _MOST_PLANS = 400, 10_000
# So is a transmitter that is worse than this.
_MOST_NOISE_PA = 5e5


def window(case: Case, start_s: float, end_s: float) -> Case:
    """The case from `start_s` to `end_s`, with time 0 at the first.

    Past its horizon a periodic case repeats, and any other stays as it ends.
    """
    require_case(case)
    require_number("start_s", start_s, 0, _MOST_HORIZONS * case.horizon_s)
    require_number("end_s", end_s, start_s + 1, start_s + _MOST_HORIZONS * case.horizon_s)
    return windowed(case, float(start_s), float(end_s))


def roll(
    case: Case,
    *,
    forecast: Case | Callable[[float], Case] | None = None,
    start: GivenStart | None = None,
    every_s: float = 3600.0,
    ahead_s: float = 86400.0,
    tighten_pa: float = 0.0,
    smoothing: float | None = None,
    control: str | Mapping[str, str] = "ratio",
    time_limit_s: float | None = None,
    changes: int | None = None,
    uncertainty: float | Mapping[str, float] | None = None,
    units: str | None = None,
    noise_pa: float = 0.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Plan:
    """Operate through a case: plan ahead from the present state, follow the plan, and plan again.

    Args:
        case: what really happens. The simulator is the plant.
        forecast: what the plans expect: a case on the same clock, or a function that returns one
            for the time in seconds at which a plan is made. The default is the case itself.
        start: as for `optimize`. The default is the state of the periodic plan for the first
            forecast, if it has one, and else "steady".
        every_s: the time between plans.
        ahead_s: the horizon of each.
        tighten_pa: the margin that plans keep against errors of the forecast.
        changes: as for `optimize`, with `units`. All plans of a day of the run share that many.
        uncertainty: as for `optimize`: the errors of the forecast that each plan allows for.
        noise_pa: the standard deviation of each junction's transmitter. With it, plans start from
            what `estimate` makes of their readings, and not from the plant's true state.
        seed: of that noise.
        time_limit_s: as for `optimize`. The run keeps the modes chosen for the first forecast.

    Returns:
        The whole run, as the plant saw it, with a line for each plan in the summary's `plans`. It
        is "verified" if every limit held and no day had too many changes, and "infeasible" if a
        plan had to curtail. Its message tells of every plan that was unverified or lost its margin.
    """
    require_case(case)
    require_number("every_s", every_s, max(60.0, case.horizon_s / _MOST_PLANS))
    require_number("ahead_s", ahead_s, every_s)
    require_number("noise_pa", noise_pa, 0, _MOST_NOISE_PA)
    require_number("seed", seed, 0)
    gauges = NoisyGauges(noise_pa, int(seed)) if noise_pa else None
    smoothing = USUAL_SMOOTHING if smoothing is None else smoothing
    options = PlanOptions(
        smoothing=smoothing,
        control=control,
        tighten_pa=tighten_pa or 0.0,
        uncertainty=uncertainty or 0.0,
        time_limit_s=time_limit(time_limit_s),
    )
    options = for_rolling(with_orders(options, case, changes, units), every_s, ahead_s)

    calendar = Calendar.of(case)

    def expected(now: float) -> Case:
        whole = forecast(now) if callable(forecast) else forecast or case
        part = window(whole, now, now + ahead_s)
        if calendar.lag_s(Calendar.of(whole), case.horizon_s):
            raise InputError(
                f"The forecast starts at {Calendar.of(whole)}, and the case at "
                f"{calendar}. Give both from the same time."
            )
        return part

    with reporting(progress) as tell:
        return RollingRun(case, options, every_s, ahead_s, gauges).operate(expected, start, tell)
