// Phase retrieval and the eigenvalue structures, through the C ABI.
#include "expect.h"

enum { N = 5, M = 30 };
static double matrix[2 * M * N];

// Multiplies by the matrix or, if the input is the longer, by its conjugate transpose.
static int32_t multiply(void *handle, const double *x, int64_t length, double *out, int64_t out_length) {
    EXPECT(length + out_length == 2 * (M + N));
    FAILS(specopt_measurements_free(*(specopt_measurements **)handle), SPECOPT_ERROR_BUSY, "in use");
    for (int k = 0, adjoint = length > out_length; k < M * N; k++) {
        int from = 2 * (adjoint ? k % M : k / M), to = 2 * (adjoint ? k / M : k % M);
        double re = matrix[2 * k], im = adjoint ? -matrix[2 * k + 1] : matrix[2 * k + 1];
        out[to] += re * x[from] - im * x[from + 1];
        out[to + 1] += re * x[from + 1] + im * x[from];
    }
    return 0;
}

static void recover(specopt_measurements *measurements) {
    const double truth[2 * N] = {1, 2, -1, 0.5, 3, -1, 0, -2, 2, 0.5}; // Its sum is real and positive.
    double intensities[M];
    specopt_result *result;
    int64_t length;
    FAILS(specopt_measurements_intensities(measurements, truth, 2 * N, intensities, M - 1), SPECOPT_ERROR_INVALID, "room");
    OK(specopt_measurements_intensities(measurements, truth, 2 * N, intensities, M));
    FAILS(specopt_phase_retrieval(measurements, intensities, M - 1, NULL, &result), SPECOPT_ERROR_INVALID, "29");
    specopt_options *options;
    const char *loss;
    OK(specopt_options_new(&options));
    OK(specopt_options_set(options, "loss", "huber"));
    FAILS(specopt_phase_retrieval(measurements, intensities, M, options, &result), SPECOPT_ERROR_INVALID, "huber");
    OK(specopt_options_set(options, "loss", "poisson"));
    intensities[7] = NAN;
    OK(specopt_phase_retrieval(measurements, intensities, M, options, &result));
    OK(specopt_options_free(options));
    OK(specopt_result_text(result, "loss", &loss));
    EXPECT(!strcmp(loss, "poisson"));
    double *outliers = array(result, "outliers", &length);
    EXPECT(length == M);
    for (int k = 0; k < M; k++) EXPECT(outliers[k] == 0);
    free(outliers);
    OK(specopt_measurements_free(measurements));
    double *signal = array(result, "signal", &length);
    EXPECT(outcome(result) == SPECOPT_CONVERGED && length == 2 * N);
    for (int k = 0; k < 2 * N; k++) EXPECT(fabs(signal[k] - truth[k]) < 1e-6);
    free(signal);
    OK(specopt_result_free(result));
}

static int32_t distance(void *data, const double *x, int64_t length, double *value, double *gradient) {
    *value = 0;
    for (int64_t k = 0; k < length; k++) {
        double error = x[k] - ((const double *)data)[k];
        *value += error * error / 2;
        if (gradient) gradient[k] = error;
    }
    return 0;
}

static void project(int32_t structure, double *data, const double *expected) {
    specopt_problem *problem;
    specopt_result *result;
    int64_t length;
    OK(specopt_problem_new(structure, 2, 2, &problem));
    OK(specopt_problem_set_f1(problem, distance, data));
    OK(specopt_problem_set_semidefinite(problem, 1));
    OK(specopt_solve(problem, NULL, &result));
    double *x = array(result, "x", &length);
    EXPECT(length == (structure == SPECOPT_HERMITIAN ? 8 : 4));
    for (int64_t k = 0; k < length; k++) EXPECT(fabs(x[k] - expected[k]) < 1e-5);
    free(x);
    OK(specopt_result_free(result));
    OK(specopt_problem_free(problem));
}

int main(void) {
    uint64_t state = 1;
    for (int k = 0; k < 2 * M * N; k++) matrix[k] = normal(&state);
    specopt_measurements *m;
    OK(specopt_measurements_from_dense(M, N, matrix, &m));
    recover(m);
    OK(specopt_measurements_from_masks(N, 1, M / N, matrix, &m));
    recover(m);
    OK(specopt_measurements_from_operator(M, N, multiply, multiply, &m, &m));
    recover(m);
    FAILS(specopt_measurements_from_operator(M, N, multiply, NULL, NULL, &m), SPECOPT_ERROR_INVALID, "adjoint");
    FAILS(specopt_measurements_from_masks(-1, 1, 1, matrix, &m), SPECOPT_ERROR_INVALID, "rows");
    FAILS(specopt_measurements_from_dense(1 << 24, 1 << 24, matrix, &m), SPECOPT_ERROR_MEMORY, "matrix");

    project(SPECOPT_SYMMETRIC, (double[]){0, 2, 2, 0}, (double[]){1, 1, 1, 1});
    project(SPECOPT_HERMITIAN, (double[]){0, 0, 0, 2, 0, -2, 0, 0}, (double[]){1, 0, 0, 1, 0, -1, 1, 0});
    return 0;
}
