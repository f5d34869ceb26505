"""What a fit has to say about itself, as data. `diagnosis.messages` has the words."""

from collections.abc import Sequence
from typing import NamedTuple

from .. import checks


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


def warn_of(findings: Sequence[Finding]) -> None:
    """Give one warning for all of the findings, if there are any."""
    if findings:
        checks.warn(".\n".join(finding.message for finding in findings))
