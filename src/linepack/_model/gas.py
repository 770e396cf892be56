"""The gas in the pipes."""

from dataclasses import dataclass

from linepack._model.fields import quantity


@dataclass(frozen=True)
class Gas:
    """An ideal gas at one temperature: p = a² ρ, with a the isothermal speed of sound."""

    sound_speed_m_s: float = quantity("speed", "positive")
    heat_capacity_ratio: float = quantity("number", "above 1", default=1.4)
