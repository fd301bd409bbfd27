# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-edge loops of the graph plugins. Each included file lies beside the module that explains it."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from sql_stream.plugin.mixing cimport mix64, prefetch, scale_to
from sql_stream.plugin.toolkit.field cimport add_mod, invert_mod, multiply_mod, negate_mod, to_field
from sql_stream.plugin.toolkit.one_survivor cimport level_of, salted
from sql_stream.plugin.toolkit.units cimport residue_of, units_t

include "connectivity/cut_sketches.pxi"
include "disjoint_sets.pxi"
include "matching/augmenting_matching.pxi"
include "matching/blossom.pxi"
include "matching/greedy_matching.pxi"
include "matching/weighted_matching.pxi"
include "spanners/greedy_spanner.pxi"
include "triangles/edge_sample_triangles.pxi"
