"""The base of the package's value objects."""

from typing import Any, NoReturn

import numpy as np


class Immutable:
    """Fields are set once, through `_set`. Arrays are read-only copies, also after pickling."""

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
            vars(self)[name] = value

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one to change {name}")

    __delattr__ = __setattr__
