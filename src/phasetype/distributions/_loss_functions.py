"""Loss functions: L(x) = E[max(X - x, 0)^n] / n!, of the order n = 1 or 2 (Pérez 2006).

    phase-type         L(x) = alpha (-T)^-n exp(T x) 1, which the engine computes in
                       cpp/distributions, and for closures in cpp/algebra
    transformed        the integral of (g(y) - x)^n / n! f(y) beyond h(x), with f the density of the
                       base, by `_log_integral`
    compound Poisson   the inverse of its transform, by `_compound_inversion`

The tail value at risk follows from the first order: see `tail_value` in `_distribution`.
"""

from phasetype._checks import whole_between


def loss_order(order: int) -> int:
    return whole_between(order, "the order of a loss function", 1, 2)
