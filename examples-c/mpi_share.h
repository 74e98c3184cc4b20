// One process's share of the observations: generated, or read from files.
#ifndef EXAMPLES_MPI_SHARE_H
#define EXAMPLES_MPI_SHARE_H

#include "common.h"
#include "mpi_lockstep.h"

typedef struct {
    int32_t row;
    int32_t col;
    double value;
} entry;

// rows and cols are those of the whole matrix.
typedef struct {
    int64_t rows;
    int64_t cols;
    int64_t count;
    entry *entries;
} share;

// Fills one row of a factor of the generated matrix. Each row has its own stream, so any process can make it.
static inline void generate_factor_row(int32_t axis, int64_t index, int64_t rank, double *out) {
    uint64_t state = mix(mix(0, (uint64_t)axis), (uint64_t)index);
    for (int64_t k = 0; k < rank; k++) out[k] = normal(&state);
}

// This process's rows of a matrix of low rank, whose entries have variance 1. The matrix does not depend on the number
// of processes. Each row is cut into per_row runs, and one entry of each is observed, so that none is observed twice.
static inline share generate_share(const team *all, int64_t rows, int64_t cols, int64_t rank, int64_t per_row) {
    if (per_row > cols) die("--per-row cannot be more than --cols", "");
    const int64_t first_row = rows * all->process / all->size;
    const int64_t end_row = rows * (all->process + 1) / all->size;
    share data = {rows, cols, 0, allocate((end_row - first_row) * per_row, sizeof(entry))};
    double *u = allocate(rank, sizeof *u);
    double *v = allocate(cols * rank, sizeof *v);
    for (int64_t j = 0; j < cols; j++) generate_factor_row(SPECOPT_COLS, j, rank, v + j * rank);
    for (int64_t i = first_row; i < end_row; i++) {
        generate_factor_row(SPECOPT_ROWS, i, rank, u);
        uint64_t state = mix(0, (uint64_t)i);
        for (int64_t run = 0; run < per_row; run++) {
            const int64_t first = run * cols / per_row;
            const int64_t end = (run + 1) * cols / per_row;
            const int64_t j = first + (int64_t)(uniform(&state) * (double)(end - first));
            double sum = 0;
            for (int64_t k = 0; k < rank; k++) sum += u[k] * v[j * rank + k];
            data.entries[data.count++] = (entry){(int32_t)i, (int32_t)j, sum / sqrt((double)rank)};
        }
    }
    free(u);
    free(v);
    return data;
}

// The pattern with a number in place of its %d, for the caller to free.
static inline char *numbered_path(const char *pattern, int64_t index) {
    const char *mark = strstr(pattern, "%d");
    if (!mark) die("%d must stand for the file's number in ", pattern);
    const size_t size = strlen(pattern) + sizeof "9223372036854775807";
    char *path = allocate((int64_t)size, 1);
    snprintf(path, size, "%.*s%lld%s", (int)(mark - pattern), pattern, (long long)index, mark + 2);
    return path;
}

static inline void append_file(share *data, const char *path, const specopt_options *options) {
    specopt_observations *seen;
    const char *layout;
    int64_t rows, cols, count;
    check(specopt_observations_read(path, options, &seen));
    check(specopt_observations_text(seen, "layout", &layout));
    check(specopt_observations_size(seen, &rows, &cols, &count));
    if (strcmp(layout, "matrix-market")) die("ids would be numbered anew in each file, so Matrix Market is needed: ", path);
    if (rows > INT32_MAX || cols > INT32_MAX) die("a side is longer than 2147483647 in ", path);
    if (data->rows && (rows != data->rows || cols != data->cols))
        die("each file must declare the size of the whole matrix, but it differs in ", path);

    int64_t *row_indices = allocate(count, sizeof *row_indices);
    int64_t *col_indices = allocate(count, sizeof *col_indices);
    double *values = allocate(count, sizeof *values);
    check(specopt_observations_get(seen, 0, row_indices, col_indices, values, count));
    specopt_observations_free(seen);
    data->rows = rows;
    data->cols = cols;
    data->entries = realloc(data->entries, (size_t)(data->count + count + 1) * sizeof(entry));
    if (!data->entries) die("out of memory for ", path);
    for (int64_t k = 0; k < count; k++)
        data->entries[data->count++] = (entry){(int32_t)row_indices[k], (int32_t)col_indices[k], values[k]};
    free(row_indices);
    free(col_indices);
    free(values);
}

// The files, numbered from 0, are dealt to the processes in turn. A process may get none.
static inline share read_share(team *all, const char *pattern, int64_t files, const specopt_options *options) {
    share data = {0};
    for (int64_t index = all->process; index < files; index += all->size) {
        char *path = numbered_path(pattern, index);
        append_file(&data, path, options);
        free(path);
    }
    // The root has read file 0, which settles the size.
    int64_t size[] = {data.rows, data.cols};
    MPI_Bcast(size, 2, MPI_INT64_T, ROOT, MPI_COMM_WORLD);
    if (data.rows && (data.rows != size[0] || data.cols != size[1]))
        die("each file must declare the size of the whole matrix, but it differs in ", numbered_path(pattern, all->process));
    data.rows = size[0];
    data.cols = size[1];
    return data;
}

// Writes the share as the Matrix Market file with this process's number.
static inline void save_share(const team *all, const share *data, const char *pattern) {
    char *path = numbered_path(pattern, all->process);
    FILE *file = fopen(path, "w");
    if (!file) die("cannot write ", path);
    fputs("%%MatrixMarket matrix coordinate real general\n", file);
    fprintf(file, "%lld %lld %lld\n", (long long)data->rows, (long long)data->cols, (long long)data->count);
    for (int64_t at = 0; at < data->count; at++) {
        const entry seen = data->entries[at];
        fprintf(file, "%ld %ld %.17g\n", seen.row + 1L, seen.col + 1L, seen.value);
    }
    const int failed = ferror(file);
    if (fclose(file) || failed) die("cannot write ", path);
    free(path);
}

#endif
