import numpy as np

from scndlang.network.graph import strong_components


def test_strong_components_are_the_vertices_that_reach_one_another():
    random = np.random.default_rng(0)
    for _ in range(200):
        size = int(random.integers(1, 12))
        tails, heads = random.integers(size, size=(2, random.integers(2 * size)))
        reaches = np.eye(size, dtype=bool)
        reaches[tails, heads] = True
        reaches = np.linalg.matrix_power(reaches, size)
        count, groups = strong_components(tails, heads, size)
        assert np.array_equal(groups[:, None] == groups, reaches & reaches.T)
        assert set(groups.tolist()) == set(range(count))
