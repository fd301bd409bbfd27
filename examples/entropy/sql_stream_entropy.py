"""Clifford and Cosma, "A simple sketching algorithm for entropy estimation over streaming data", 2013."""

import math

import numpy as np

from sql_stream.plugin import HASH, Answer, Batch, Method, Plan, State, eps


class SkewedSums(State):
    """k sums of count × R, where each item has its own k draws of a stable law R with E exp(tR) = t^t."""

    saved = ("sums", "total")

    def __init__(self, k: int) -> None:
        self.sums, self.total = np.zeros(k), 0.0

    def update(self, batch: Batch) -> None:
        first_rows, positions = batch.distinct()
        for key, count in zip(batch.hashes[first_rows], np.bincount(positions, batch.weights), strict=True):
            u, v = 1 - np.random.default_rng(key).random((2, len(self.sums)))
            angle = np.pi * u
            self.sums += count * (angle / np.tan(angle) + np.log(-np.log(v) * np.sin(angle) / angle))
        self.total += batch.total()

    def merge(self, other: "SkewedSums") -> None:
        self.sums += other.sums
        self.total += other.total


class Entropy(Method):
    """Z = exp(sum / total + H) has the moments t^t, so its mean is 1 and Bernstein's inequality holds with variance 4
    and scale e. The mean of k copies is then within a share g of 1, except with chance 2 exp(-k g² / (8 + 2 e g)).
    """

    api_version = 1
    summary = "The Shannon entropy of the items, in bits."
    example = "SELECT ENTROPY(item, eps=0.5) FROM ZIPF(rows=100000, universe=1000, s=1.1)"
    inputs = HASH
    parameters = (eps(0.25, "the error allowed, in bits"),)
    merges = weights = deletions = True

    def plan(self) -> Plan:
        error, delta = self.args["eps"], self.args["delta"]
        g = 1 - 2**-error
        k = math.ceil((8 + 2 * math.e * g) / g**2 * math.log(2 / delta))
        guarantee = f"within {error:g} bits, with probability {1 - delta:g}, if no count ends below zero"
        return Plan(SkewedSums, {"k": k}, bytes=8 * k + 100, guarantee=guarantee)

    def answer(self, state: SkewedSums) -> Answer:
        if state.total <= 0:
            return Answer.exactly(None)
        bits, error = max(0.0, -math.log2(np.exp(state.sums / state.total).mean())), self.args["eps"]
        return Answer(bits, max(0.0, bits - error), bits + error, 1 - self.args["delta"])
