// Arguments and file names in UTF-8, which the library takes. On Windows, argv and fopen use a legacy code page.
#ifndef EXAMPLES_UTF8_H
#define EXAMPLES_UTF8_H

#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#define NOGDI
#include <direct.h>
#include <windows.h>
// This needs windows.h first.
#include <shellapi.h>
#ifdef _MSC_VER
#pragma comment(lib, "shell32")
#endif

static inline void *utf8_allocated(void *memory) {
    if (memory) return memory;
    fputs("error: out of memory\n", stderr);
    exit(1);
}

// The caller frees the result of either conversion.
static inline char *to_utf8(const wchar_t *wide) {
    int size = WideCharToMultiByte(CP_UTF8, 0, wide, -1, NULL, 0, NULL, NULL);
    char *text = utf8_allocated(calloc((size_t)size + 1, sizeof *text));
    WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, size, NULL, NULL);
    return text;
}

static inline wchar_t *from_utf8(const char *text) {
    int size = MultiByteToWideChar(CP_UTF8, 0, text, -1, NULL, 0);
    wchar_t *wide = utf8_allocated(calloc((size_t)size + 1, sizeof *wide));
    MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, size);
    return wide;
}

static UINT former_code_page;

// The console outlives the program.
static inline void restore_console(void) {
    fflush(NULL);
    SetConsoleOutputCP(former_code_page);
}

// Replaces main's arguments with UTF-8 ones, which last until the program ends, and has the console show UTF-8.
static inline void use_utf8(int *argc, char ***argv) {
    wchar_t **wide = utf8_allocated(CommandLineToArgvW(GetCommandLineW(), argc));
    *argv = utf8_allocated(calloc((size_t)*argc + 1, sizeof **argv));
    for (int k = 0; k < *argc; k++) (*argv)[k] = to_utf8(wide[k]);
    LocalFree(wide);
    former_code_page = GetConsoleOutputCP();
    if (SetConsoleOutputCP(CP_UTF8)) atexit(restore_console);
}

static inline FILE *open_file(const char *path, const char *mode) {
    wchar_t *wide_path = from_utf8(path);
    wchar_t *wide_mode = from_utf8(mode);
    FILE *file = _wfopen(wide_path, wide_mode);
    free(wide_path);
    free(wide_mode);
    return file;
}

static inline int make_directory(const char *path) {
    wchar_t *wide_path = from_utf8(path);
    int code = _wmkdir(wide_path);
    free(wide_path);
    return code;
}

#else

#include <sys/stat.h>

static inline void use_utf8(int *argc, char ***argv) {
    (void)argc;
    (void)argv;
}

static inline FILE *open_file(const char *path, const char *mode) { return fopen(path, mode); }

static inline int make_directory(const char *path) { return mkdir(path, 0777); }

#endif
#endif
