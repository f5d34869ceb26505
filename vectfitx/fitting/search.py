"""When to stop adding poles. Both kinds of fit share this rule."""

from .task import Candidate, Task


def exhausted(task: Task, tried: list[Candidate]) -> bool:
    """Whether more poles have stopped helping. `tried` goes by rising order."""
    best, last = min(tried, key=lambda candidate: candidate.score), tried[-1]
    if last.order >= 1.4 * best.order + 8 and task.is_noise(best):
        return True
    # Error with a pattern is no noise, and deserves a doubling of the order. Near 100 %, it falls slowly.
    half = [candidate.weighted_error for candidate in tried if 2 * candidate.order <= last.order]
    if last.order < 40 or not half:
        return False
    before, now = min(half), min(candidate.weighted_error for candidate in tried)
    return before - now <= 0.1 * min(before, 1 - before)
