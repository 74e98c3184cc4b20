// leave_room(megabytes) limits the process to what it has now and so much more.
#ifndef TESTS_LIMIT_H
#define TESTS_LIMIT_H

#include "expect.h"

#ifdef _WIN32

enum { MEGABYTE = 1 << 20, JOB_MEGABYTES = 4000, MOST_BALLAST = 16000 };

// Wine accepts a job's limit but does not enforce it, so there the program is started under `ulimit -v`.
static inline void limit_job(void) {
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_PROCESS_MEMORY;
    limits.ProcessMemoryLimit = (SIZE_T)JOB_MEGABYTES * MEGABYTE;
    HANDLE job = CreateJobObjectW(NULL, NULL);
    EXPECT(job && SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits));
    EXPECT(AssignProcessToJobObject(job, GetCurrentProcess()));
}

// The limit stays fixed, and untouched ballast takes up all of it but the room.
static inline void leave_room(long megabytes) {
    static void *ballast[MOST_BALLAST];
    static long count;
    static int limited;
    if (!limited) limit_job();
    limited = 1;
    while ((ballast[count] = VirtualAlloc(NULL, MEGABYTE, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE)) != NULL) {
        count++;
        EXPECT(count < MOST_BALLAST);
    }
    EXPECT(count >= megabytes);
    for (long k = 0; k < megabytes; k++) EXPECT(VirtualFree(ballast[--count], 0, MEM_RELEASE));
}

#else

#include <sys/resource.h>
#include <unistd.h>

// Limits the address space, as `ulimit -v` does.
static inline void leave_room(long megabytes) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    EXPECT(file && fscanf(file, "%ld", &pages) == 1);
    fclose(file);
    struct rlimit space;
    EXPECT(!getrlimit(RLIMIT_AS, &space));
    space.rlim_cur = (rlim_t)pages * (rlim_t)sysconf(_SC_PAGESIZE) + ((rlim_t)megabytes << 20);
    EXPECT(!setrlimit(RLIMIT_AS, &space));
}

#endif
#endif
