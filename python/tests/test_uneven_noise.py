"""Robust PCA under noise that follows the signal, and under a signal that dwarfs even noise in a few rows."""

import unittest

import numpy as np
from numpy.linalg import norm

import specopt


class UnevenNoise(unittest.TestCase):
    def assert_splits(self, random, truth, noisy, spike, most_error):
        spikes = (random.random(truth.shape) < 0.002) & (spike != 0)
        result = specopt.robust_pca(noisy + spike * spikes)
        self.assertTrue(result.converged and (result.sparse[spikes] != 0).all())
        self.assertLess(np.mean(result.sparse[~spikes] != 0), 0.02)
        self.assertLess(norm(result.x - truth), most_error * norm(noisy - truth))

    def test_poisson_spectra_of_any_brightness(self):
        for seed, height in enumerate([5e2, 5e4, 5e6]):
            random = np.random.default_rng(seed)
            peaks = np.exp(-(((np.arange(150) - random.uniform(10, 140, (3, 3, 1))) / 4) ** 2)).sum(axis=1)
            mean = random.gamma(2, 1, (200, 3)) @ (height * peaks + 1)
            self.assert_splits(random, mean, random.poisson(mean), 5 * height, 0.5)

    def test_counts_that_are_mostly_zero(self):
        for seed, level in enumerate([0.05, 0.2, 0.6]):
            random = np.random.default_rng(seed)
            mean = random.gamma(2, 1, (200, 3)) @ random.gamma(1, 1, (3, 150)) * level / 6
            self.assert_splits(random, mean, random.poisson(mean), 40, 0.4)

    def test_the_k_space_of_a_film(self):
        y, x = np.indices((24, 24))
        for seed, noise in enumerate([0.3, 0.1, 0.01]):
            random = np.random.default_rng(seed)
            blobs = [
                np.exp(-((x - a) ** 2 + (y - b) ** 2) / width**2)
                for a, b, width in [(12, 12, 7), (8, 9, 3), (16, 14, 2)]
            ]
            courses = [np.ones(40), np.sin(np.arange(40) / 3) / 2, np.cos(np.arange(40) / 5) / 2]
            k_space = np.fft.fft2(blobs).reshape(3, -1).T @ courses
            self.assert_splits(random, k_space, k_space + noise * random.normal(size=(576, 40, 2)) @ [1, 1j], 0, 0.5)
