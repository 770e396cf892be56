"""What a case is: elements, gas, profiles, and the checks on them."""

from linepack._model.market import unused_features

__all__ = ["unused_features"]
