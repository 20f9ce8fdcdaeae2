"""Progress on standard error."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

from rich.console import Console
from rich.progress import track

_Item = TypeVar("_Item")


class Progress(Protocol):
    """Passes items through, and may show how far they have come."""

    def __call__(self, items: Iterable[_Item], total: int, label: str) -> Iterable[_Item]: ...


def silent(items: Iterable[_Item], total: int, label: str) -> Iterable[_Item]:
    """Show nothing."""
    return items


def shown(items: Iterable[_Item], total: int, label: str) -> Iterable[_Item]:
    """A bar in a terminal, and one line in a log."""
    console = Console(stderr=True, markup=False, highlight=False)
    if not console.is_terminal:
        console.print(f"{label} ({total})")
        return items
    return track(items, label.replace("[", r"\["), total=total, console=console)
