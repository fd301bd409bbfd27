"""From a query's syntax tree to a plan: open its source, bind its names, and choose a method for each call."""

from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.planner.environment import Environment
from sql_stream.planner.select import plan_query

EXACT_AGGREGATES = {name: aggregate.help for name, aggregate in AGGREGATES.items() if " " not in name}

__all__ = ["EXACT_AGGREGATES", "Environment", "plan_query"]
