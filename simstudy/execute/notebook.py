"""A progress bar for Jupyter, in plain HTML, which needs no widgets."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_UPDATES = 0.25
_shown: set[str] = set()


def is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def notebook_bar(
    key: str, state: Callable[[int], tuple[int, int, str]]
) -> Iterator[Callable[[int], None]]:
    """Show ``state(n_workers)``. The rounds of one job, which have one ``key``, share a bar."""
    from IPython.display import display

    due = 0.0

    def draw(n_workers: int) -> None:
        nonlocal due
        done, total, text = state(n_workers)
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_UPDATES
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(text)}'
            forms = {"text/html": bar, "text/plain": text}
            display(forms, raw=True, display_id=key, update=key in _shown)
            _shown.add(key)

    draw(1)
    try:
        yield draw
    finally:
        due = 0.0
        draw(1)
