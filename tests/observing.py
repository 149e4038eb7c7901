"""Random models, and random ways to observe their values."""

import numpy as np

import phasetype as ph


def random_model(rng, zeros=True):
    unit = 10 ** rng.uniform(-3, 3)
    kind = rng.integers(4)
    if kind == 0:
        model = ph.exponential(1)
    elif kind == 1:
        model = ph.erlang(int(rng.integers(2, 8)), 1)
    elif kind == 2:
        share = rng.uniform(0.05, 0.5)
        model = ph.hyperexponential([share, 1 - share], [1, rng.uniform(3, 30)])
    else:
        model = ph.hyper_erlang([0.6, 0.4], [3, 5], [6, rng.uniform(1, 3)])
    model = model * (unit / model.mean())
    if zeros and rng.random() < 0.3:
        model = ph.PhaseType(model.alpha * rng.uniform(0.6, 0.98), model.T)
    return model


class Way:
    """How values are observed: each choice is made once, and `observe` can be called again."""

    TRUNCATION = ("none", "below", "above", "both", "some", "own below", "own above", "own both")
    CENSORING = ("none", "fixed", "random", "left")
    RECORD = ("exact", "ticks", "groups", "visits", "status", "part exact")

    def __init__(self, model, rng, **fixed):
        self.model = model
        zero = model.mass_at_zero
        self.at = lambda q: model.ppf(zero + (1 - zero) * np.asarray(q))
        self.truncation = str(rng.choice(self.TRUNCATION, p=[0.3, *[0.1] * 7]))
        self.censoring = str(rng.choice(self.CENSORING, p=[0.4, 0.2, 0.3, 0.1]))
        self.record = str(rng.choice(self.RECORD, p=[0.2, 0.3, 0.2, 0.1, 0.1, 0.1]))
        self.rounding = str(rng.choice(["nearest", "up", "down"]))
        self.tick = float(self.at(0.5) * 10 ** rng.uniform(-2.5, -0.2))
        self.edges = np.r_[
            0, np.sort(self.at(rng.uniform(0.03, 0.99, rng.integers(3, 15)))), np.inf
        ]
        self.low, self.high = self.at([rng.uniform(0.1, 0.6), rng.uniform(0.8, 0.99)])
        self.stop = float(self.at(rng.uniform(0.7, 0.97)))
        self.pace = float(self.at(0.5) * rng.uniform(0.7, 5))
        self.weighted = rng.random() < 0.5
        vars(self).update(fixed)

    def __repr__(self):
        zeros = ", zeros" * (self.model.mass_at_zero > 0)
        return f"{self.record}, censored {self.censoring}, truncated {self.truncation}{zeros}"

    def quantile_errors(self, trace, levels):
        """How far the true cdf at each estimated quantile lies from its level. A quantile within a
        tick or a group is known only to be in it. NaN where the estimate has ended."""
        below, above = (np.asarray(limit) for limit in self.window(trace))
        early = late = found = ph.summarize(trace).quantile(levels)
        if self.record == "ticks":
            early, late = found - self.tick, found + self.tick
        elif self.record == "groups":
            at = np.searchsorted(self.edges, np.nan_to_num(found)).clip(1)
            early, late = np.minimum(found, self.edges[at - 1]), np.maximum(found, self.edges[at])
        if self.censoring == "left":
            early = np.where(found <= self.low, 0, early)
            late = np.maximum(late, self.low)
        start = self.model.cdf(below) * (below > 0)
        low, high = (
            (self.model.cdf(times) - start) / (self.model.cdf(above) - start)
            for times in (np.where(early > 0, early, -1), late)
        )
        return np.clip(levels, low, high) - levels

    def window(self, trace):
        limits = trace._chunk.limits
        return np.min(limits.below), np.max(limits.above)

    def _windows(self, size, rng):
        kind = self.truncation
        below, above = np.zeros(size), np.full(size, np.inf)
        if kind in ("below", "both"):
            below += self.low
        if kind in ("above", "both"):
            above[:] = self.high
        if kind == "some":
            below += self.low * (rng.random(size) < 0.8)
        if kind in ("own below", "own both"):
            below = np.maximum(rng.uniform(-0.3, 1.5, size), 0) * self.low
        if kind in ("own above", "own both"):
            above = below + self.high * rng.uniform(0.3, 2, size)
        return below, above

    def observe(self, n, rng):
        """A trace of `n` values."""
        x, below, above = np.empty((3, 0))
        while x.size < n:
            more, (a, b) = self.model.rvs(2 * n, rng), self._windows(2 * n, rng)
            seen = (a <= more) & (more <= b)
            x, below, above = (
                np.append(*pair)[:n]
                for pair in [(x, more[seen]), (below, a[seen]), (above, b[seen])]
            )
        lower, upper = self._recorded(x, below, rng)
        clock = {}
        if self.record == "ticks":
            clock = {"resolution": self.tick, "rounding": self.rounding}
        lower, upper = self._censored(x, lower, upper, below, above, rng)
        lower = np.where(upper == np.inf, np.maximum(lower, below), lower)
        rows, weights = np.column_stack([lower, upper, below, above]), None
        if self.weighted:
            rows, weights = np.unique(rows, axis=0, return_counts=True)
        lower, upper, below, above = rows.T
        limits = {"truncated_below": below, "truncated_above": above}
        if not self.truncation.startswith(("own", "some")):
            limits = {name: column[0] for name, column in limits.items()}
        return ph.Trace(lower, weights, upper=upper, **limits, **clock)

    def _censored(self, x, lower, upper, below, above, rng):
        if self.censoring == "left" and self.record != "ticks":
            early, late = (x > 0) & (x <= self.low) & (below < self.low), x > self.low
            lower = np.where(early, 0, np.where(late, np.maximum(lower, self.low), lower))
            return lower, np.where(early, self.low, upper)
        if self.censoring not in ("fixed", "random"):
            return lower, upper
        lost = below + rng.exponential(self.pace, x.size)
        if self.censoring == "fixed":
            lost = np.maximum(self.stop, below)
        if self.record == "groups":  # a life table, whose last group takes all that reach it
            last = self.edges[np.searchsorted(self.edges, above) - 1]
            lost = np.where(lost > last, np.inf, lost)
        elif self.record != "ticks":  # the end of the study is a last visit
            upper = np.minimum(upper, lost)
        return np.where(x > lost, lost, lower), np.where(x > lost, np.inf, upper)

    def _recorded(self, x, below, rng):
        if self.record == "ticks":
            read = {"nearest": np.round, "up": np.ceil, "down": np.floor}[self.rounding]
            return [read(x / self.tick) * self.tick] * 2
        lower = upper = x
        if self.record == "groups":
            at = np.searchsorted(self.edges, x).clip(1)
            lower, upper = self.edges[at - 1], self.edges[at]
        elif self.record != "exact":
            visits = 1 if self.record == "status" else 6
            gaps = rng.exponential(self.pace / visits**0.5, (x.size, visits))
            times = np.column_stack([below, below[:, None] + gaps.cumsum(axis=1), x + np.inf])
            at, row = (times < x[:, None]).sum(axis=1).clip(1), np.arange(x.size)
            lower, upper = times[row, at - 1], times[row, at]
        exact = (x == 0) | ((self.record == "part exact") & (rng.random(x.size) < 0.5))
        return np.where(exact, x, lower), np.where(exact, x, upper)
