"""Who matches whom in space, time and altitude, and how the two are made comparable."""

from ghgval.collocation.criteria import Criteria

__all__ = ["Criteria"]
