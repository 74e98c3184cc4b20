// What the example programs share: error handling, the command line, random numbers and the report.
#ifndef EXAMPLES_COMMON_H
#define EXAMPLES_COMMON_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "progress.h"
#include "specopt.h"
#include "utf8.h"

// Prints a name from the command line, without the control characters that a terminal would obey.
static inline void print_safely(const char *name) {
    for (const unsigned char *c = (const unsigned char *)name; *c; c++) {
        const int is_control = *c < 0x20 || *c == 0x7f || (*c == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0);
        fputc(is_control ? '?' : *c, stderr);
        c += is_control && *c == 0xc2;
    }
}

static inline void die(const char *message, const char *detail) {
    fprintf(stderr, "error: %s", message);
    print_safely(detail);
    fputc('\n', stderr);
    exit(1);
}

static inline void check(int32_t code) {
    if (code != SPECOPT_OK) die(specopt_last_error(), "");
}

static inline void *allocate(int64_t count, size_t size) {
    void *memory = calloc((size_t)count + 1, size);
    if (!memory) die("out of memory", "");
    return memory;
}

// A flag that the program handles itself. Every other --name value goes to the library as an option.
typedef struct {
    const char *name;
    const char **value;
} flag;

static inline void print_help(const char *usage) {
    const char *name, *default_value, *help;
    printf("%s\nAny option of the library can be given as a flag:\n", usage);
    for (int64_t k = 0; check(specopt_options_describe(k, &name, &default_value, &help)), name; k++)
        printf("  --%s (%s)\n      %s\n", name, default_value, help);
}

// Reads the command line into flags, which end with a NULL name, and options. Returns the one plain argument.
static inline const char *parse_arguments(int argc, char **argv, const char *usage, const flag *flags,
                                          specopt_options *options) {
    use_utf8(&argc, &argv);
    const char *argument = NULL;
    for (int k = 1; k < argc; k++) {
        if (!strcmp(argv[k], "--help") || !strcmp(argv[k], "-h")) {
            print_help(usage);
            exit(0);
        }
        if (strncmp(argv[k], "--", 2)) {
            if (argument) die("only one input is taken; unexpected: ", argv[k]);
            argument = argv[k];
            continue;
        }
        char *name = argv[k] + 2, *value = strchr(name, '=');
        if (value) *value++ = '\0';
        else if (!(value = argv[++k])) die("a value is missing after --", name);
        const flag *own = flags;
        while (own->name && strcmp(own->name, name)) own++;
        if (own->name) *own->value = value;
        else check(specopt_options_set(options, name, value));
    }
    return argument;
}

static inline double parse_number(const char *name, const char *text) {
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !isfinite(value)) die("a finite number is needed after --", name);
    return value;
}

static inline int64_t parse_count(const char *name, const char *text) {
    const double value = parse_number(name, text);
    if (value < 1 || value > INT32_MAX || value != floor(value)) die("a positive 32-bit integer is needed after --", name);
    return (int64_t)value;
}

// Options that show progress on standard error.
static inline specopt_options *logging_options(void) {
    specopt_options *options;
    check(specopt_options_new(&options));
    check(show_progress(options));
    return options;
}

// Uniform on (0, 1), the same on every platform.
static inline double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return ((double)(*state >> 12) + 0.5) / 4503599627370496.0;
}

static inline double normal(uint64_t *state) {
    double radius = sqrt(-2 * log(uniform(state)));
    return radius * cos(6.283185307179586 * uniform(state));
}

static inline double number(const specopt_result *result, const char *name) {
    double value;
    check(specopt_result_get(result, name, &value, 1));
    return value;
}

// A copy of one of the result's arrays, for the caller to free. length may be NULL.
static inline double *array(const specopt_result *result, const char *name, int64_t *length) {
    int64_t rows, cols, doubles;
    check(specopt_result_size(result, name, &rows, &cols, &doubles));
    double *values = allocate(doubles, sizeof *values);
    check(specopt_result_get(result, name, values, doubles));
    if (length) *length = doubles;
    return values;
}

// The library prints nothing, so a program must show the warnings itself. They come one to a line.
static inline void print_warnings(const specopt_result *result) {
    const char *line;
    check(specopt_result_text(result, "warnings", &line));
    while (*line) {
        size_t length = strcspn(line, "\n");
        fprintf(stderr, "warning: %.*s\n", (int)length, line);
        line += length;
        if (*line) line++;
    }
}

// Prints the warnings, and the "key: value" lines that every program has.
static inline void report(const specopt_result *result, int64_t observations) {
    const char *outcome;
    int64_t rows, cols, length;
    print_warnings(result);
    check(specopt_result_text(result, "outcome", &outcome));
    check(specopt_result_size(result, "x", &rows, &cols, &length));
    printf("status: %s\nrows: %lld\ncolumns: %lld\n", outcome, (long long)rows, (long long)cols);
    if (observations >= 0) printf("observations: %lld\n", (long long)observations);
    printf("rank: %.0f\n", number(result, "rank"));
    printf("objective: %.10g\nresidual: %.10g\n", number(result, "objective"), number(result, "residual"));
    printf("tolerance: %.10g\niterations: %.0f\n", number(result, "tolerance"), number(result, "iterations"));
    printf("sweeps: %.0f\nseconds: %.4f\n", number(result, "sweeps"), number(result, "seconds"));
}

// Prints the penalty that a model used.
static inline void report_penalty(const specopt_result *result) {
    const char *penalty;
    check(specopt_result_text(result, "penalty", &penalty));
    printf("penalty: %s\nweight: %.17g\nshape: %.17g\n", penalty, number(result, "weight"), number(result, "shape"));
}

#endif
