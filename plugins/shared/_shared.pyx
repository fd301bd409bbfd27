# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-item loops of the sketches that several families share."""

from libc.math cimport exp2, ldexp, log1p, log2, rint
from libc.stdint cimport int32_t, int64_t, uint64_t

from sql_stream.plugin.mixing cimport mix64, scale_to
from sql_stream.plugin.toolkit.field cimport add_mod, multiply_mod, to_field
from sql_stream.plugin.toolkit.one_survivor cimport level_of, salted
from sql_stream.plugin.toolkit.units cimport UNITS_PER_ONE, residue_of, to_double, units_t

import numpy as np

include "group_runs.pxi"
include "scaled_sketch.pxi"
include "support.pxi"
