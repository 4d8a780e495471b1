"""Sets of replicates, as sorted runs that do not touch."""

from collections.abc import Iterable, Sequence

Span = tuple[int, int]


def union(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(span for span in spans if span[0] < span[1]):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((start, stop))
    return joined


def intersection(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    common, i, j = [], 0, 0
    while i < len(these) and j < len(those):
        (a, b), (c, d) = these[i], those[j]
        if max(a, c) < min(b, d):
            common.append((max(a, c), min(b, d)))
        i, j = i + (b <= d), j + (d <= b)
    return common


def difference(these: Sequence[Span], those: Sequence[Span]) -> list[Span]:
    edges = [0, *(edge for span in those for edge in span), these[-1][1] if these else 0]
    return intersection(these, list(zip(edges[::2], edges[1::2], strict=True)))


def size(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def contains(spans: Iterable[Span], replicate: int) -> bool:
    return any(start <= replicate < stop for start, stop in spans)


def at(spans: Sequence[Span], share: float) -> int:
    """Give the replicate that lies this share of the way through, from 0 to 1."""
    position = min(int(share * size(spans)), size(spans) - 1)
    for start, stop in spans:
        if position < stop - start:
            break
        position -= stop - start
    return start + position
