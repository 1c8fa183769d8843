"""Making one call in both libraries."""

import operator

import numpy as np
import ot as theirs
from numpy.testing import assert_allclose
from ot_repro import pot as ours


def both(name, *arguments, **options):
    return [operator.attrgetter(name)(library)(*arguments, **options) for library in (ours, theirs)]


def assert_same(found, expected, atol=1e-8):
    assert np.shape(found) == np.shape(expected)
    assert np.asarray(found).dtype == np.asarray(expected).dtype
    assert_allclose(found, expected, rtol=0, atol=atol)
