// Checks that end the program, naming the line, when they fail.
#ifndef TESTS_EXPECT_H
#define TESTS_EXPECT_H

#include "../../examples-c/common.h"

static inline void expect(int holds, const char *what, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: %s does not hold; last error: %s\n", file, line, what, specopt_last_error());
    exit(1);
}

#define EXPECT(condition) expect(condition, #condition, __FILE__, __LINE__)
#define OK(call) expect((call) == SPECOPT_OK, #call, __FILE__, __LINE__)
// The call gives this code, with a message that holds these words.
#define FAILS(call, code, words) expect((call) == (code) && strstr(specopt_last_error(), words), #call, __FILE__, __LINE__)

static inline int32_t outcome(const specopt_result *result) {
    int32_t code;
    OK(specopt_result_outcome(result, &code));
    return code;
}

#endif
