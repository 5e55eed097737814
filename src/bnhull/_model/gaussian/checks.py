"""Checking the numbers that a user gives, and those that we give back."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.errors import ModelError, quote

Floats: TypeAlias = NDArray[np.float64]
Ids: TypeAlias = NDArray[np.int32]


def finite_number(value: object, role: str, variable: object) -> float:
    """The value as a float. `role` reads like 'The variance of'."""
    try:
        # float() would drop the imaginary part of NumPy's complex numbers.
        number = math.nan if isinstance(value, np.complexfloating) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{role} {quote(variable)} must be a finite number, not {quote(value)}.")
    return number


def out_of_range(what: str) -> ModelError:
    """The error for a result that float64 cannot hold. `what` reads like 'The mean of x'."""
    return ModelError(
        f"{what} passes the range of 64-bit floating-point numbers. Rescale the variables, and look for "
        "coefficients that multiply up along a long path."
    )


def read_only(values: object) -> Floats:
    """A copy that nobody can change."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array
