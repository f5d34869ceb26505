"""MATLAB structs, in and out."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class Struct(dict[str, Any]):
    """A dict whose keys are also attributes. `scipy.io.savemat` writes it as a struct.

    Examples
    --------
    >>> opt = Struct(asymp=2)
    >>> opt.relax = 0
    >>> opt
    {'asymp': 2, 'relax': 0}
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no field {name!r}; the fields are {', '.join(self)}") from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __delattr__(self, name: str) -> None:
        getattr(self, name)
        del self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def copy(self) -> "Struct":
        """Give a shallow copy.

        Returns
        -------
        Struct

        Examples
        --------
        >>> Struct(N=4).copy().N
        4
        """
        return Struct(self)


def fields_of(name: str, value: Any) -> dict[str, Any]:
    """The fields of a dict, of an object with attributes, or of a struct from loadmat or oct2py."""
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.ndarray | np.void) and value.size == 1:
        if value.dtype.names:
            record = np.asarray(value).reshape(-1)[0]
            return {field: record[field] for field in value.dtype.names}
        if value.dtype == object:
            return fields_of(name, value.item())
    if value is None or (isinstance(value, list | np.ndarray) and np.size(value) == 0):
        return {}
    plain = isinstance(value, str | bytes | int | float | complex | list | set | np.ndarray | np.generic)
    if plain or type(value) is tuple:
        raise ValueError(f"{name} must be a dict, a struct or an object with attributes; got {value!r}")
    public = {field: getattr(value, field, None) for field in dir(value) if not field.startswith("_")}
    return {field: item for field, item in public.items() if not callable(item)}
