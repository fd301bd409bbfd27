"""From a query's syntax tree to a plan: open its source, bind its names, and choose a method for each call."""

from sql_stream.planner.environment import Environment
from sql_stream.planner.select import plan_query

__all__ = ["Environment", "plan_query"]
