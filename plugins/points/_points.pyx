# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-point loops of the geometric methods."""

from libc.math cimport INFINITY, M_PI, asin, fabs, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memmove

from sql_stream.plugin.mixing cimport mix64, scale_to

include "metrics.pxi"
include "thresholds.pxi"
include "extreme_points.pxi"
include "smallest_ball.pxi"
