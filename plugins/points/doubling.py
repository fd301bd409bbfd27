"""The doubling algorithm: Charikar, Chekuri, Feder and Motwani, "Incremental clustering and dynamic information
retrieval" (1997).

Guarantee: at most k centres, which cover every point within 8 times the least possible radius.

State: one threshold run, whose radius r doubles each time it fails. Every point is within r + r/2 + … < 2r of a
centre, and the failure at r/2 puts the optimum above r/4.
"""

from sql_stream.plugin import Plan
from sql_stream_plugins.points.thresholds import KCenter


class KCenterDoubling(KCenter):
    """The doubling algorithm: keep centres that are far apart, and double "far" whenever there are more than k.

    The centres are points of the input. `upper` is a radius at which they cover every point, and no k centres anywhere
    cover them within less than `lower`; `upper` is at most 8 times `lower`. It holds k + 1 points, and takes one pass.
    Its bounds always hold. It cannot merge, and does not support deletions.

    Charikar, Chekuri, Feder and Motwani, "Incremental clustering and dynamic information retrieval" (1997).
    """

    example = "SELECT KCENTER(item % 3 * 100 + item % 7, item % 5, k=3, method='doubling') FROM RANGE(10000)"
    priority = 10

    def plan(self) -> Plan:
        return self.plan_runs(runs=1, step=2.0, factor=8)
