"""CORESET and ENCLOSING_BALL, from the extreme points along a net of directions.

The net grows exponentially with the dimension. Past a few, CORESET refuses and the ball spends passes instead.
"""

import math

from sql_stream.plugin import POINT, Answer, Method, Plan, Refusal, Yields, eps
from sql_stream_plugins.points.extreme_points import Extremes, Net
from sql_stream_plugins.points.farthest_points import POINTS_PER_PASS, SOLVER_SHARE, FarthestPoints
from sql_stream_plugins.points.smallest_ball import Ball, smallest_ball

MOST_DIRECTIONS = 100_000
# Beyond this many directions, a few more passes are quicker.
_QUICK_DIRECTIONS = 2_000
_USUAL_PASSES = 4
_SCALAR_BYTES = 256


class _Directions(Method):
    inputs = POINT
    merges = True
    # A point with any positive weight counts.
    weights = True
    # Of points that tie for an extreme, the first is kept.
    order_dependent = True
    deterministic = True
    lower_bound = "every point may be an extreme one, so an exact answer must keep them all; a small eps comes close"

    def plan_net(self, net: Net, guarantee: str, hint: str, columns: tuple[str, ...] = ()) -> Plan:
        if net.count > MOST_DIRECTIONS:
            raise Refusal(
                f"eps={self.args['eps']} in {net.dimensions} dimensions needs about 10^{math.log10(net.count):.0f} "
                f"directions, and the limit is {MOST_DIRECTIONS:,}",
                hint=hint,
            )
        shape = {"dimensions": net.dimensions, "steps": net.steps}
        size = 8 * net.count * net.dimensions + _SCALAR_BYTES
        return Plan(Extremes, shape, bytes=size, guarantee=guarantee, columns=columns)


class CoresetDirections(_Directions):
    """Keep the outermost point along each of a net of directions.

    Seen from any location, the farthest point of the input is at most 1 + eps times as far as the farthest point kept.
    It takes one pass, its bound always holds, and merging loses nothing. In the plane there are about π/√(2·eps)
    directions; in d dimensions, 2d·((d − 1)/(2·eps))^((d − 1)/2), and more than 100,000 are refused: the default eps
    allows up to 6 dimensions. It does not support deletions.

    Agarwal, Har-Peled and Varadarajan, "Approximating extent measures of points" (2004).
    """

    summary = "A few of the points, which reach nearly as far in every direction as all of them"
    purpose = (
        "Use it to shrink a cloud of points to its outline, for a later look at its diameter or extent. Give one "
        "input for each coordinate."
    )
    example = "SELECT CORESET(item % 101, item % 37, eps=0.05) FROM RANGE(10000)"
    parameters = (eps(0.1),)

    def plan(self) -> Plan:
        net = Net.for_error(len(self.context.types), self.args["eps"])
        guarantee = f"keeps the farthest distance from anywhere within a factor {1 + self.args['eps']:.10g}"
        hint = "use a larger eps or fewer dimensions; given more passes, ENCLOSING_BALL takes any number"
        return self.plan_net(net, guarantee, hint, columns=("point",))

    def answer(self, state: Extremes) -> Answer:
        points = state.points().tolist()
        return Answer([{"point": point} for point in points], exact=len(points) < 2 or state.net.dimensions == 1)


class EnclosingBallDirections(_Directions):
    """The smallest ball around a core-set, enlarged to hold every point.

    The radius is at most 1 + eps times the least possible, which lies between `lower` and `upper`. In a few dimensions
    (three, at the default eps) it takes one pass, keeping the outermost point along each of a net of directions as
    CORESET does. In more, each pass adds the 512 points farthest from the centre so far, until the ball is proved good
    enough: usually four passes or so, and O(1/eps) at worst. Its bounds always hold. It does not support deletions.

    Agarwal, Har-Peled and Varadarajan, "Approximating extent measures of points" (2004); Bădoiu and Clarkson, "Smaller
    core-sets for balls" (2003).
    """

    summary = "The centre and radius of a ball that holds every point, and is nearly the smallest"
    purpose = "Use it to learn where a cloud of points lies and how far it reaches. Give one input for each coordinate."
    example = "SELECT ENCLOSING_BALL(item % 101, item % 37) FROM RANGE(10000)"
    parameters = (eps(0.01),)
    yields = Yields.RECORD

    def plan(self) -> Plan:
        dimensions, error, passes = len(self.context.types), self.args["eps"], self.context.passes
        # What the net and the solver lose multiplies, so the solver's share is set aside twice.
        net = Net.for_error(dimensions, (1 - 2 * SOLVER_SHARE) * error)
        guarantee = f"holds every point, with a radius within a factor {1 + error:.10g} of the least"
        if passes == 1 or net.count <= (MOST_DIRECTIONS if passes else _QUICK_DIRECTIONS):
            return self.plan_net(net, guarantee, "allow more passes, or use a larger eps or fewer dimensions")
        return Plan(
            FarthestPoints,
            {"dimensions": dimensions, "eps": error},
            bytes=8 * dimensions * (_USUAL_PASSES * POINTS_PER_PASS + 1) + _SCALAR_BYTES,
            guarantee=f"{guarantee} if {passes} passes prove enough" if passes else guarantee,
            grows=True,
            passes=min(passes or _USUAL_PASSES, _USUAL_PASSES),
        )

    def answer(self, state: Extremes | FarthestPoints) -> Answer:
        ball = self._ball(state)
        if ball is None:
            return Answer(None, exact=True)
        note = None
        if ball.radius > (1 + self.args["eps"]) * ball.lower:
            note = (
                f"the ball holds every point, but its radius of {ball.radius:.6g} is not proved within eps of the "
                f"least, which may be {ball.lower:.6g}: it ran out of passes or of floating-point precision"
            )
        value = {"center": ball.center.tolist(), "radius": ball.radius}
        return Answer(value, ball.lower, ball.radius, exact=ball.radius == 0, note=note)

    def _ball(self, state: Extremes | FarthestPoints) -> Ball | None:
        if isinstance(state, FarthestPoints):
            return state.ball() if len(state.farthest) else None
        if not len(state.extremes):
            return None
        ball = smallest_ball(state.points(), SOLVER_SHARE * self.args["eps"])
        return ball._replace(radius=ball.radius * state.net.stretch)
