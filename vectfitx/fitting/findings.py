"""What a fit has to say about itself, as data. `diagnosis.messages` has the words."""

from typing import NamedTuple


class Finding(NamedTuple):
    """One thing that is wrong with a fit, or its cause. The same text is in the fit's warning.

    Attributes
    ----------
    kind : str
        For programs; docs/findings.md lists the kinds.
    message : str
        For people, with the remedy.
    freq : tuple of float
        The frequencies in Hz that it is about, if any.
    value : float or None
        Its size, if it has one: an error, a gain, seconds or dB.

    Examples
    --------
    >>> Finding("delay", "the data hold a delay", value=1e-9).kind
    'delay'
    """

    kind: str
    message: str
    freq: tuple[float, ...] = ()
    value: float | None = None
