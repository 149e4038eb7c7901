"""The thesis's conclusions as checks on the results, and the cases that we lose."""

import contextlib
import math
import statistics

from comparison.fitters import is_ours
from comparison.tables import distinct, markdown
from comparison.traces import DISTRIBUTIONS

#: In log-likelihood per value: a difference that the thesis's plots would show, and a tie.
_VISIBLE, _TIE = 1e-3, 1e-5
_ACPH2, _COMPLETE, _ACPH = "telek-heindl", "erlang-coxian", "minimal"
_PHASE, _ERLANG, _EXPO = "general:em-rk4", "hyper-erlang:em", "hyperexponential:em"


class _Generated:
    """The generated traces' results. Asking for one that is missing raises a KeyError."""

    def __init__(self, rows):
        self._rows = {(r["trace"], r["fitter"], r["asked"]): r for r in rows if not r["failure"]}

    def row(self, trace, fitter):
        return self._rows[trace, fitter, 4 if ":em" in fitter else 0]

    def lead(self, trace, fitter, other):
        first, second = self.row(trace, fitter), self.row(trace, other)
        return (first["loglik"] - second["loglik"]) / first["n"]

    def error(self, trace, fitter):
        return max(self.row(trace, fitter)[name] for name in ("e1", "e2", "e3"))


#: Each claim, the traces that the thesis names for it, and whether it is true of a trace.
_CLAIMS = (
    (
        "ECComplete and ACPH match three moments",
        list(DISTRIBUTIONS),
        lambda r, t: max(r.error(t, _COMPLETE), r.error(t, _ACPH)) < 1e-9,
    ),
    ("so does ACPH2", list(DISTRIBUTIONS), lambda r, t: r.error(t, _ACPH2) < 1e-9),
    (
        "ACPH2 fails for low variability: c² < 1/2",
        ["W1", "L3", "U1", "U2"],
        lambda r, t: r.row(t, _ACPH2)["e2"] > 1e-9,
    ),
    (
        "ACPH scores above ECComplete",
        ["W1", "U1"],
        lambda r, t: r.lead(t, _ACPH, _COMPLETE) > _VISIBLE,
    ),
    (
        "ACPH has more phases than ECComplete",
        ["W1", "U1"],
        lambda r, t: r.row(t, _ACPH)["phases"] > r.row(t, _COMPLETE)["phases"],
    ),
    (
        "ACPH's area is over 10%, here of the mean",
        ["L1", "SE", "PII"],
        lambda r, t: r.row(t, _ACPH)["area"] > 0.1 * r.row(t, _ACPH)["mean"],
    ),
    (
        "at 4 phases, EMPhase and EMHyperErlang score above EMHyperExpo",
        ["W1", "L2", "U1", "SE", "ME"],
        lambda r, t: min(r.lead(t, _PHASE, _EXPO), r.lead(t, _ERLANG, _EXPO)) > _VISIBLE,
    ),
    (
        "at 4 phases, EMPhase scores below EMHyperErlang",
        ["L3", "U2"],
        lambda r, t: r.lead(t, _ERLANG, _PHASE) > _VISIBLE,
    ),
)


def _names(traces):
    return "all" if len(traces) == len(DISTRIBUTIONS) else ", ".join(traces) or "none"


def _claims(rows):
    results, lines = _Generated(rows), []
    for claim, named, is_true in _CLAIMS:
        truths = {}
        for trace in DISTRIBUTIONS:
            with contextlib.suppress(KeyError):
                truths[trace] = is_true(results, trace)
        found = [trace for trace, holds in truths.items() if holds]
        unknown = [trace for trace in DISTRIBUTIONS if trace not in truths]
        shared = set(found) & set(named)
        verdict = "holds" if shared == set(named) else "in part" if shared else "does not hold"
        here = _names(found) + f"; no fit of {_names(unknown)}" * bool(unknown)
        lines.append([claim, _names(named), *([here, verdict] if truths else ["", "not run"])])
    return markdown(["conclusion", "in the thesis", "here", "verdict"], lines)


def _pairs(rows, ours, other):
    mine = {(r["trace"], r["asked"]): r for r in rows if r["fitter"] == ours and not r["failure"]}
    theirs = [r for r in rows if r["fitter"] == other and (r["trace"], r["asked"]) in mine]
    return [(mine[r["trace"], r["asked"]], r) for r in theirs]


def _rivalry(rows, ours, other):
    """One line of the table, and one for each case that the other wins."""
    pairs = _pairs(rows, ours, other)
    ended = [(mine, theirs) for mine, theirs in pairs if not theirs["failure"]]
    leads = [(mine["loglik"] - theirs["loglik"]) / mine["n"] for mine, theirs in ended]
    ratios = [max(theirs["seconds"], 1e-3) / mine["seconds"] for mine, theirs in ended]
    counts = (
        len(pairs) - len(ended),
        sum(lead > _TIE for lead in leads),
        sum(abs(lead) <= _TIE for lead in leads),
        sum(lead < -_TIE for lead in leads),
        sum(theirs["area"] < 0.99 * mine["area"] for mine, theirs in ended),
    )
    speed = f"{statistics.geometric_mean(ratios):.3g}, {min(ratios):.2g}" if ratios else ""
    losses = [
        [mine["trace"], f"{mine['asked']:.0f}", ours, other, f"{-lead:.1e}"]
        for (mine, _), lead in zip(ended, leads, strict=True)
        if lead < -_TIE
    ]
    return [ours, other, *map(str, counts), speed], losses


def _counterpart(name):
    """Our default fit of the family that another fitter searches."""
    if "herlang" in name or name.startswith("hyper-erlang"):
        return "hyper-erlang"
    return "acyclic" if "cf1" in name or name.startswith("acyclic") else "general"


def _losses(rows):
    names = distinct(rows, "fitter")
    plain = "acyclic:em", "general:em", "hyper-erlang:em"
    duels = [(_counterpart(n), n) for n in names if not is_ours(n) or n in plain]
    results = [_rivalry(rows, *duel) for duel in [*duels, ("acyclic", "general")]]
    header = ["ours", "against", "it gave no fit", "we score higher", "tie", "we score lower"]
    header += ["its area is smaller", "times faster: geometric mean, least"]
    lost = sorted((line for _, lines in results for line in lines), key=lambda x: -float(x[-1]))
    return markdown(header, [line for line, _ in results]) + markdown(
        ["trace", "phases", "ours", "loses to", "by, per value"], lost
    )


def _moments(rows):
    lines = []
    for name in "acyclic", "minimal":
        own = [r for r in rows if r["fitter"] == name and r["asked"] in (0, 8) and not r["failure"]]
        worst = (max(own, key=lambda r, e=e: r[e], default=None) for e in ("e1", "e2", "e3"))
        cells = [
            f"{r[f'e{k}']:.2g} ({r['trace']})" if r else "" for k, r in enumerate(worst, start=1)
        ]
        lines.append([name, *cells])
    return markdown(["largest error, at 8 phases", "mean", "second moment", "third moment"], lines)


def of(rows):
    rows = [row for row in rows if row["failure"] or not math.isnan(row["loglik"])]
    claims = f"## The thesis's conclusions\n\n{_claims(rows)}"
    return f"{claims}## Where we lose\n\n{_losses(rows)}{_moments(rows)}"
