// Grey pictures in the binary PGM format, as doubles from 0 to 255, row by row.
#ifndef EXAMPLES_PGM_H
#define EXAMPLES_PGM_H

#include <ctype.h>

#include "common.h"
#include "utf8.h"

// The next number of a header, with the one blank after it, or 0.
static inline int64_t pgm_number(FILE *file) {
    int c = getc(file);
    for (int comment = 0; c != EOF && (comment || c == '#' || isspace(c)); c = getc(file))
        comment = c == '#' || (comment && c != '\n');
    int64_t value = 0;
    for (; isdigit(c) && value < 100000000; c = getc(file)) value = 10 * value + (c - '0');
    return isspace(c) ? value : 0;
}

static inline double *read_pgm(const char *path, int64_t *width, int64_t *height) {
    FILE *file = open_file(path, "rb");
    if (!file) die("cannot read ", path);
    if (getc(file) != 'P' || getc(file) != '5') die("not a binary PGM (P5) picture: ", path);
    *width = pgm_number(file), *height = pgm_number(file);
    int64_t white = pgm_number(file);
    if (!*width || !*height || !white || white > 65535) die("the PGM header is malformed: ", path);
    double *pixels = allocate(*width * *height, sizeof *pixels);
    for (int64_t k = 0; k < *width * *height; k++) {
        int high = white > 255 ? getc(file) : 0, low = getc(file);
        if (low == EOF) die("the picture is cut short: ", path);
        pixels[k] = (256 * high + low) * 255.0 / (double)white;
    }
    fclose(file);
    return pixels;
}

static inline void write_pgm(const char *directory, const char *name, const double *pixels, int64_t width,
                             int64_t height) {
    char *path = allocate((int64_t)(strlen(directory) + strlen(name)) + 1, 1);
    sprintf(path, "%s/%s", directory, name);
    make_directory(directory); // It may exist already; open_file reports any real trouble.
    FILE *file = open_file(path, "wb");
    if (!file) die("cannot write ", path);
    fprintf(file, "P5\n%lld %lld\n255\n", (long long)width, (long long)height);
    for (int64_t k = 0; k < width * height; k++) putc((int)fmin(255, fmax(0, round(pixels[k]))), file);
    if (ferror(file) | fclose(file)) die("cannot write ", path);
    free(path);
}

#endif
