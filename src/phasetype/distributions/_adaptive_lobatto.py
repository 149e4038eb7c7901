"""Adaptive quadrature of a user's function, which may jump."""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

# Lobatto's nine-point rule on [-1, 1]. A rule that skips the ends cannot see a jump beside them,
# and ours stop just short, where a function may be infinite.
_HALF_RULE = (
    (0.36311746382617816, 0.34642851097304635),
    (0.6771862795107377, 0.2745387125001617),
    (0.8997579954114602, 0.16549536156080552),
    (1 - 2e-14, 1 / 36),
)
_RULE = ((0.0, 4096 / 11025), *((side * x, weight) for x, weight in _HALF_RULE for side in (-1, 1)))
_MAX_SPLITS = 20_000


class _Piece(NamedTuple):
    minus_error: float
    start: float
    end: float
    left: float
    right: float


# SciPy's quad, quad_vec, cubature and tanhsinh each missed jumps that this finds, by 1e-5 or more.
class Integral:
    """`integrand(x, log_width)` is the value at x times the width of its piece. It takes the
    logarithm, since either factor alone may be out of range."""

    def __init__(self, integrand: Callable[[float, float], float]) -> None:
        self._integrand = integrand
        self._pieces: list[_Piece] = []
        #: The sum of the magnitudes of the pieces that were added.
        self.size = 0.0

    def add(self, start: float, end: float) -> float:
        """Returns a first estimate of the magnitude of this piece."""
        piece = self._push(start, end, self._rule(start, end))
        self.size += abs(piece.left) + abs(piece.right)
        return abs(piece.left) + abs(piece.right)

    def refined(self) -> tuple[float, float]:
        """The integral, and an estimate of its error."""
        for _ in range(_MAX_SPLITS):
            worst = self._pieces[0] if self._pieces else None
            if worst is None or not -worst.minus_error > 1e-13 * self.size:
                break
            _, start, end, left, right = heapq.heappop(self._pieces)
            self._push(start, middle := start / 2 + end / 2, left)
            self._push(middle, end, right)
        shares = [piece.left + piece.right for piece in self._pieces]
        total = math.fsum(shares) if math.isfinite(self.size) else sum(shares)
        return total, -sum(piece.minus_error for piece in self._pieces)

    def _rule(self, start: float, end: float) -> float:
        half = end / 2 - start / 2
        if half <= 0:
            return 0.0
        log_width = math.log(half)
        return sum(
            weight * self._integrand(start + half * (1 + x), log_width) for x, weight in _RULE
        )

    def _push(self, start: float, end: float, whole: float) -> _Piece:
        middle = start / 2 + end / 2
        left, right = self._rule(start, middle), self._rule(middle, end)
        error = abs(whole - left - right) if end - start > 1e-15 * end else 0.0
        heapq.heappush(self._pieces, piece := _Piece(-error, start, end, left, right))
        return piece
