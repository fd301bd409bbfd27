"""Guha, "Tight results for clustering and summarizing data streams" (2009).

Guarantee: at most k centres, which cover every point within 2 + eps times the least possible radius.

State: threshold runs whose radii are a small step apart. One that fails leaps over all the others, by a factor G, so
what it inherits from its earlier phases is small beside its new radius. The factor is 2·step·G/(G − 1): the step
spends four fifths of eps, and there are just enough runs for G to spend less than the rest.
"""

import math

from sql_stream.plugin import Plan, eps
from sql_stream_plugins.points.thresholds import METRIC, K, KCenter


class KCenterGuha(KCenter):
    """Guha's algorithm: try many radii side by side, and answer with the least that k centres were enough for.

    The centres are points of the input, and may be fewer than k. `upper` is a radius at which they cover every point,
    and no k centres anywhere cover them within less than `lower`; `upper` is at most 2 + eps times `lower`. It holds
    k + 1 points for each of about (2.5/eps)·ln(10/eps) radii, and takes one pass. Its bounds always hold. It cannot
    merge, and does not support deletions.

    Guha, "Tight results for clustering and summarizing data streams" (2009).
    """

    example = "SELECT KCENTER(item % 3 * 100 + item % 7, item % 5, k=3) FROM RANGE(10000)"
    parameters = (K, eps(0.1, "how far above 2 the approximation factor may be"), METRIC)
    priority = 20

    def plan(self) -> Plan:
        factor = 2 + self.args["eps"]
        step = 1 + 0.4 * self.args["eps"]
        growth = factor / (factor - 2 * step)
        return self.plan_runs(math.floor(math.log(growth, step)) + 1, step, factor)
