"""Parameter sweeps: several responses in one run of rows, with nothing between them."""

import numpy as np

from ...checks import Array
from .columns import Column
from .headings import PARTS

# With fewer samples, a frequency that returns may be a repeated measurement of one response.
_FEWEST_SAMPLES = 3


def rows_of_sweeps(axis: Column, others: list[Column]) -> Array:
    """Give the rows of each sweep, sweeps x samples. An ordinary table is one sweep."""
    freq = axis.values.real
    rows = np.arange(len(freq))
    starts = np.flatnonzero(freq == freq[0])
    count = len(starts)
    if count == 1 or len(freq) < _FEWEST_SAMPLES * count:
        return rows[None]

    # One sweep below the other: each starts at the first frequency, and ends at the last.
    if (freq[starts[1:] - 1] == freq[-1]).all() and freq[-1] != freq[0]:
        if len(freq) % count or np.ptp(freq.reshape(count, -1), axis=0).any():
            raise ValueError(
                f"line {axis.line_numbers[starts[1]]} starts another sweep of the same band, at other "
                "frequencies; put each sweep into a file of its own"
            )
        below = rows.reshape(count, -1)
        # Rows that were pasted twice are still one response.
        is_copy = all((column.values[below] == column.values[below[0]]).all() for column in others)
        return rows[None] if is_copy else below

    # Or the parameter runs through its values at each frequency. Only its column tells that from repeats.
    if len(freq) % count == 0 and not np.ptp(freq.reshape(-1, count), axis=1).any():
        in_turn = rows.reshape(-1, count).T
        if any(is_parameter(column, in_turn) for column in others):
            return in_turn
    return rows[None]


def is_parameter(column: Column, sweeps: Array) -> bool:
    """Tell whether a column is what was swept: constant within each sweep, but not from one to the next."""
    if len(sweeps) == 1 or column.heading.part in PARTS or np.iscomplexobj(column.values):
        return False
    values = column.values[sweeps]
    return bool((values == values[:, :1]).all() and (values != values[0]).any())


def labels(columns: list[Column], sweeps: Array) -> list[str]:
    """Give what tells each sweep from the others: the values of its parameters, or else its number."""
    swept = [column for column in columns if is_parameter(column, sweeps)]
    return [
        ", ".join(f"{column.heading.name or 'parameter'} = {column.values[rows[0]]:g}" for column in swept)
        or f"sweep {number}"
        for number, rows in enumerate(sweeps, 1)
    ]
