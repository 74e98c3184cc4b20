// Loads the library, solves on two threads and unloads it, many times. It is not linked against the library.
// Usage: reload LIBRARY [ROUNDS]
#define _GNU_SOURCE
#include <pthread.h>

#include "specopt.h"

#ifdef _WIN32
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym(library, name) (void (*)(void)) GetProcAddress(library, name)
#define dlclose(library) (!FreeLibrary(library))
#else
#include <dlfcn.h>
#endif

#define specopt_last_error() "(not linked)"
// The function of this name in the loaded library, with the header's type.
#define LOADED(name) (__extension__(__typeof__(name) *) dlsym(library, #name))
#include "ratings.h"

enum { ROWS = 300, COLS = 400 };

static void *library;
static double *values, first;

static void *solve(void *unused) {
    specopt_observations *observations;
    specopt_options *options;
    specopt_result *result;
    double objective;
    OK(LOADED(specopt_options_new)(&options));
    OK(LOADED(specopt_options_set)(options, "threads", "2"));
    OK(LOADED(specopt_options_set)(options, "weight", "4"));
    EXPECT(LOADED(specopt_options_set)(options, "wrong", "1") == SPECOPT_ERROR_INVALID);
    OK(LOADED(specopt_observations_from_dense)(ROWS, COLS, values, NULL, &observations));
    OK(LOADED(specopt_complete)(observations, options, &result));
    OK(LOADED(specopt_result_get)(result, "objective", &objective, 1));
    first = first > 0 ? first : objective;
    EXPECT(objective == first && first > 0);
    OK(LOADED(specopt_result_free)(result));
    OK(LOADED(specopt_observations_free)(observations));
    OK(LOADED(specopt_options_free)(options));
    return unused;
}

int main(int argc, char **argv) {
    EXPECT(argc == 2 || argc == 3);
    const int rounds = argc == 3 ? atoi(argv[2]) : 100;
    const int rounds_on_threads = rounds * 9 / 10;
    values = ratings(ROWS, COLS, 1);
    for (int round = 0; round < rounds; round++) {
        // The C library keeps a library mapped while a thread that used its thread-local data lives, so only a
        // solve on a thread that ends shows a true unloading. The last rounds use the main thread.
        pthread_t thread;
        EXPECT((library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL)) != NULL);
        if (round < rounds_on_threads) EXPECT(!pthread_create(&thread, NULL, solve, NULL) && !pthread_join(thread, NULL));
        else solve(NULL);
        EXPECT(!dlclose(library));
#ifdef __GLIBC__
        EXPECT(round >= rounds_on_threads || !dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD));
#elif defined _WIN32
        EXPECT(!GetModuleHandleA(argv[1]));
#endif
    }
    free(values);
    return 0;
}
