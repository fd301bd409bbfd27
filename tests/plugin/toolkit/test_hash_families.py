import numpy as np
from scipy.stats import chisquare

from sql_stream.plugin import PRIME, HashFamily, random_words


def test_values_are_polynomials_modulo_the_prime():
    hashes = [0, 1, PRIME - 1, PRIME, PRIME + 1, 2**64 - 1, *random_words(1, "keys", 50).tolist()]
    family = HashFamily(7, "test", copies=3, independence=4)
    expected = [
        [sum(each * key**power for power, each in enumerate(reversed(row))) % PRIME for key in hashes]
        for row in family.coefficients.tolist()
    ]
    assert family.values(np.array(hashes, np.uint64)).tolist() == expected


def test_signs_are_four_wise_independent_of_each_other_and_of_a_bucket():
    family, hashes = HashFamily(0, "test", copies=20_000, independence=4), np.arange(4, dtype=np.uint64)
    outcomes = (family.signs(hashes) > 0) @ [1, 2, 4, 8] + 16 * family.buckets(hashes, 5)[:, 0]
    assert chisquare(np.bincount(outcomes, minlength=80)).pvalue > 1e-4


def test_words_depend_on_seed_and_label_alone():
    assert random_words(1, "a", 9)[:4].tolist() == random_words(1, "a", 4).tolist()
    assert len({*random_words(1, "a", 4), *random_words(2, "a", 4), *random_words(1, "b", 4)}) == 12
