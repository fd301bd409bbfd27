"""Random queries that mix joins, subqueries, set operations, ROLLUP and window functions, over H, N and U.

Each has one right answer: no LIMIT cuts a tie, and no window function depends on the order of peers.
"""

import itertools
import random

_TABLES = {
    "H": {"id": int, "country": str, "user_id": int, "ms": int},
    "N": {"code": str, "label": str},
    "U": {"user_id": int, "id": int, "country": str, "most": int},
}
_CONSTANTS = {int: "abs(7)", str: "upper('de')"}
_SET_OPERATORS = ["UNION", "UNION ALL", "EXCEPT", "INTERSECT", "EXCEPT ALL", "INTERSECT ALL"]


class RandomQuery:
    """`columns` is always a list of SQL and its Python type, and `depth` how deep subqueries may still nest."""

    def __init__(self, seed):
        self._random, self._numbers, self._tables = random.Random(seed), itertools.count(), dict(_TABLES)
        self._choose = self._random.choice

    def write(self):
        definition, names = self._write_query([int, str], depth=0)
        self._tables["w"] = dict(zip(names, [int, str], strict=True))
        return f"WITH w AS ({definition}) FROM ({self._write_query(self._choose_types(), depth=1)[0]})"

    def _happens(self, chance):
        return self._random.random() < chance

    def _choose_types(self):
        return self._random.choices([int, str], k=self._random.randint(1, 3))

    def _choose_column(self, columns, kind):
        return self._choose([sql for sql, own in columns if own is kind] or [_CONSTANTS[kind]])

    def _write_query(self, kinds, depth):
        if depth and self._happens(0.2):
            (left, names), (right, _) = (self._write_query(kinds, depth - 1) for _ in range(2))
            return f"({left}) {self._choose(_SET_OPERATORS)} ({right})", names
        clauses, columns = self._write_from(depth)
        if self._happens(0.5):
            clauses += f" WHERE {self._write_condition(columns, depth)}"
        if self._happens(0.4):
            keys = self._random.sample(columns, min(2, len(columns)))
            clauses += " GROUP BY " + self._choose(["{}", "ROLLUP({})", "CUBE({})"]).format(", ".join(dict(keys)))
            columns = keys + [(self._write_aggregate(columns, kind), kind) for kind in kinds]
        if self._happens(0.15):
            clauses += f" QUALIFY {self._write_window(columns, int)} < 9"
        if self._happens(0.2):
            clauses += f" ORDER BY ALL LIMIT {self._choose([0, 3, 30])}"
        names = self._random.sample(["a", "b", "id", "country", "ms"], len(kinds))
        items = [
            self._write_window(columns, kind) if self._happens(0.2) else self._write_value(columns, kind)
            for kind in kinds
        ]
        selected = ", ".join(f"{item} AS {name}" for item, name in zip(items, names, strict=True))
        return f"SELECT {'DISTINCT ' * self._happens(0.2)}{selected} FROM {clauses}", names

    def _write_from(self, depth):
        sql, columns = self._write_table(depth)
        if self._happens(0.6):
            table, added = self._write_table(depth)
            join, kind = self._choose(["", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI"]), self._choose(added)[1]
            equals = self._choose(["=", "=", "IS NOT DISTINCT FROM"])
            left, right = self._choose_column(columns, kind), self._choose_column(added, kind)
            sql += f" {join} JOIN {table} ON {left} {equals} {right}"
            if self._happens(0.3):
                sql += f" AND {self._write_condition(columns + added, 0)}"
            columns += [] if join in ("SEMI", "ANTI") else added
        return sql, columns

    def _write_table(self, depth):
        alias = f"t{next(self._numbers)}"
        if depth and self._happens(0.4):
            kinds = self._choose_types()
            query, names = self._write_query(kinds, depth - 1)
            table, columns = f"({query})", dict(zip(names, kinds, strict=True))
        else:
            table, columns = self._choose(list(self._tables.items()))
        return f"{table} {alias}", [(f"{alias}.{name}", kind) for name, kind in columns.items()]

    def _write_condition(self, columns, depth):
        column, kind = self._choose(columns)
        negation = self._choose(["", "NOT"])
        match self._random.randrange(6 if depth else 3):
            case 0:
                return f"{column} IS {negation} NULL"
            case 1 | 2:
                other = self._choose([_CONSTANTS[kind], self._choose_column(columns, kind)])
                return f"{column} {self._choose(['<', '<>', '>='])} {other}"
            case 3:
                return f"{column} {negation} IN ({self._write_query([kind], 0)[0]})"
            case 4:
                return f"{column} > (SELECT min(z) FROM ({self._write_query([kind], 0)[0]}) q(z))"
        table, inner = self._write_table(0)
        return f"{negation} EXISTS (FROM {table} WHERE {self._choose_column(inner, kind)} = {column})"

    def _write_value(self, columns, kind):
        forms = ["{n} % 3", "coalesce({n}, 0)", "length({s})"] if kind is int else ["upper({s})", "{s} || 'x'"]
        form = self._choose(forms) if self._happens(0.5) else "{n}" if kind is int else "{s}"
        return form.format(n=self._choose_column(columns, int), s=self._choose_column(columns, str))

    def _write_aggregate(self, columns, kind):
        forms = ["max({0})", "arg_min({0}, {0})"] + ["sum({0})", "count(*)", "count(DISTINCT {0})"] * (kind is int)
        return self._choose(forms).format(self._write_value(columns, kind))

    def _write_window(self, columns, kind):
        function = self._choose(["min({})"] + ["rank()", "sum({})", "count(*)"] * (kind is int))
        window = f"PARTITION BY {self._choose(columns)[0]} ORDER BY {self._choose(columns)[0]}"
        return f"{function.format(self._choose_column(columns, kind))} OVER ({window})"
