// Robust PCA of a table: lists the cells that it takes for gross errors.
#ifndef EXAMPLES_SUSPECTS_H
#define EXAMPLES_SUSPECTS_H

#include "common.h"

typedef struct {
    int64_t position;
    // The error, as a multiple of the largest misfit that counts as noise in its cell.
    double size;
} suspect;

static inline int by_falling_size(const void *first, const void *second) {
    const suspect *a = first;
    const suspect *b = second;
    if (a->size != b->size) return a->size < b->size ? 1 : -1;
    return a->position < b->position ? -1 : 1;
}

// Prints the name of a row or column, or its number from 1.
static inline void print_name(const specopt_observations *table, int32_t axis, int64_t index) {
    const char *id;
    check(specopt_observations_id(table, axis, index, 0, &id));
    if (id) printf("%s", id);
    else printf("%lld", (long long)index + 1);
}

// The suspect cells, the largest first, for the caller to free.
static inline suspect *find_suspects(const specopt_result *result, int64_t rows, int64_t *count) {
    const char *scale;
    check(specopt_result_text(result, "scale", &scale));
    const int is_scaled = strcmp(scale, "none") != 0;
    double *row_units = is_scaled ? array(result, "row_units", NULL) : NULL;
    double *col_units = is_scaled ? array(result, "col_units", NULL) : NULL;
    const double threshold = number(result, "sparse_weight");
    int64_t length;
    double *errors = array(result, "sparse", &length);

    suspect *suspects = allocate(length, sizeof *suspects);
    *count = 0;
    for (int64_t k = 0; k < length; k++) {
        const double unit = is_scaled ? row_units[k % rows] * col_units[k / rows] : 1;
        if (errors[k] != 0) suspects[(*count)++] = (suspect){k, fabs(errors[k]) / (unit * threshold)};
    }
    qsort(suspects, (size_t)*count, sizeof *suspects, by_falling_size);
    free(errors);
    free(row_units);
    free(col_units);
    return suspects;
}

// Prints the report, and then at most `most` suspect cells as a table cut at tabs.
static inline void list_suspects(const char *file, const specopt_options *options, double most) {
    specopt_observations *table;
    const char *summary, *warnings;
    int64_t rows, cols, known;
    check(specopt_observations_read(file, options, &table));
    check(specopt_observations_text(table, "summary", &summary));
    check(specopt_observations_text(table, "warnings", &warnings));
    fprintf(stderr, "read %s as %s\n", file, summary);
    if (*warnings) fprintf(stderr, "warning: %s\n", warnings);
    check(specopt_observations_size(table, &rows, &cols, &known));
    double *seen = allocate(rows * cols, sizeof *seen);
    check(specopt_observations_get_dense(table, seen, rows * cols));

    specopt_result *result;
    check(specopt_robust_pca(rows, cols, seen, options, &result));
    report(result, known);
    report_penalty(result);
    int64_t count;
    suspect *suspects = find_suspects(result, rows, &count);
    double *expected = array(result, "x", NULL);
    printf("sparse_weight: %.17g\nsuspects: %lld\n", number(result, "sparse_weight"), (long long)count);
    printf("\nrow\tcolumn\tseen\texpected\n");
    for (int64_t k = 0; k < count && (double)k < most; k++) {
        const int64_t at = suspects[k].position;
        print_name(table, SPECOPT_ROWS, at % rows);
        printf("\t");
        print_name(table, SPECOPT_COLS, at / rows);
        printf("\t%.10g\t%.6g\n", seen[at], expected[at]);
    }

    free(expected);
    free(suspects);
    free(seen);
    specopt_result_free(result);
    specopt_observations_free(table);
}

#endif
