// A generated matrix for the tests that need a solve large enough to start threads.
#ifndef TESTS_RATINGS_H
#define TESTS_RATINGS_H

#include "expect.h"

// Rank 2 plus noise, with NaN in half of the entries. The caller frees it.
static inline double *ratings(int64_t rows, int64_t cols, uint64_t seed) {
    double *values = allocate(rows * cols, sizeof *values);
    for (int64_t k = 0; k < rows * cols; k++) {
        const double i = (double)(k % rows), j = (double)(k / rows);
        values[k] = uniform(&seed) < 0.5 ? NAN : sin(i) * cos(j) + sin(2 * j) + 0.1 * normal(&seed);
    }
    return values;
}

#endif
