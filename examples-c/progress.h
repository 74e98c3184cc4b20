// Progress on standard error: one line that is rewritten on a terminal, and the iteration table anywhere else.
#ifndef EXAMPLES_PROGRESS_H
#define EXAMPLES_PROGRESS_H

#include <stdio.h>

#ifdef _WIN32
#include <io.h>
#define isatty _isatty
#else
#include <unistd.h>
#endif

#include "specopt.h"

enum { STANDARD_ERROR = 2 };

// A line that wrapped could not be rewritten.
enum { PROGRESS_WIDTH = 79 };

static inline int32_t print_line(void *stream, const char *line) {
    fprintf(stream, "%s\n", line);
    return 0;
}

// The library's last line of status is empty, which leaves the terminal clean.
static inline int32_t rewrite_line(void *stream, const char *line) {
    fprintf(stream, "\r%-*.*s\r", PROGRESS_WIDTH, PROGRESS_WIDTH, line);
    fflush(stream);
    return 0;
}

static inline int32_t show_progress(specopt_options *options) {
    if (!isatty(STANDARD_ERROR)) return specopt_options_set_log(options, print_line, stderr);
    const int32_t code = specopt_options_set(options, "log_style", "status");
    return code != SPECOPT_OK ? code : specopt_options_set_log(options, rewrite_line, stderr);
}

#endif
