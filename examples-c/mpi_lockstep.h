// Keeps MPI processes on one path through the solver, or ends them all. MPI's own errors are fatal by default.
#ifndef EXAMPLES_MPI_LOCKSTEP_H
#define EXAMPLES_MPI_LOCKSTEP_H

#include <mpi.h>
#include <time.h>

#include "common.h"

// The process that adds up, and speaks for all.
enum { ROOT = 0 };

// The most doubles in one message. MPI counts with an int, and may allocate a copy of what it reduces.
enum { MESSAGE_LENGTH = 1 << 20 };

// The places where the processes meet.
typedef enum { AT_VALUE, AT_PRODUCT, AT_TRANSPOSED_PRODUCT, AT_PROGRESS, AT_END } meeting;

typedef struct {
    int process;
    int size;
    // What this process has given to reductions, and its CPU time in them, which includes polling for the others.
    double bytes;
    double seconds;
} team;

static inline double cpu_seconds(void) {
    return (double)clock() / CLOCKS_PER_SEC;
}

// Runs at exit. A process that just left would keep the others waiting in their next reduction.
static inline void abort_unless_finished(void) {
    int finished;
    MPI_Finalized(&finished);
    if (finished) return;
    int process;
    MPI_Comm_rank(MPI_COMM_WORLD, &process);
    fprintf(stderr, "process %d cannot go on, and ends all the others\n", process);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

// From here until MPI_Finalize, die() on one process ends all of them.
static inline team join_team(int *argc, char ***argv) {
    // The library may start threads, but its callbacks run on this one.
    int provided;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
    atexit(abort_unless_finished);
    if (provided < MPI_THREAD_FUNNELED) die("this MPI does not allow threads", "");
    team all = {0};
    MPI_Comm_rank(MPI_COMM_WORLD, &all.process);
    MPI_Comm_size(MPI_COMM_WORLD, &all.size);
    return all;
}

// Replaces values by their sum over the processes. MPI_Allreduce need not give each process the same bits, so one
// process adds and tells the others.
static inline void sum_over(team *all, double *values, int64_t length) {
    const double began = cpu_seconds();
    for (int64_t first = 0; first < length; first += MESSAGE_LENGTH) {
        double *part = values + first;
        const int count = (int)(length - first < MESSAGE_LENGTH ? length - first : MESSAGE_LENGTH);
        if (all->process == ROOT) MPI_Reduce(MPI_IN_PLACE, part, count, MPI_DOUBLE, MPI_SUM, ROOT, MPI_COMM_WORLD);
        else MPI_Reduce(part, NULL, count, MPI_DOUBLE, MPI_SUM, ROOT, MPI_COMM_WORLD);
        MPI_Bcast(part, count, MPI_DOUBLE, ROOT, MPI_COMM_WORLD);
    }
    all->bytes += (double)length * sizeof *values;
    all->seconds += cpu_seconds() - began;
}

// Replaces values by their maximum over the processes. That of integers is exact.
static inline void maximum_over(team *all, int64_t *values, int length) {
    const double began = cpu_seconds();
    MPI_Allreduce(MPI_IN_PLACE, values, length, MPI_INT64_T, MPI_MAX, MPI_COMM_WORLD);
    all->bytes += (double)length * sizeof *values;
    all->seconds += cpu_seconds() - began;
}

// Mixes a word into a hash, by the finaliser of SplitMix64.
static inline uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) + 0x9e3779b97f4a7c15u;
    hash = (hash ^ (hash >> 30)) * 0xbf58476d1ce4e5b9u;
    hash = (hash ^ (hash >> 27)) * 0x94d049bb133111ebu;
    return hash ^ (hash >> 31);
}

// Mixes an array's length and bits into a hash.
static inline uint64_t mix_array(uint64_t hash, const double *values, int64_t length) {
    uint64_t sum = 0;
    for (int64_t k = 0; k < length; k++) {
        uint64_t bits;
        memcpy(&bits, values + k, sizeof bits);
        sum += mix((uint64_t)k, bits);
    }
    return mix(mix(hash, (uint64_t)length), sum);
}

// Ends all processes unless each has come to the same place with the same hash. Every callback begins with this one
// reduction of a fixed length, so processes that have parted still meet here, and not in sums that do not match.
static inline void require_lockstep(team *all, meeting place, uint64_t hash) {
    const int64_t own = (int64_t)(mix(hash, place) >> 1);
    int64_t extremes[] = {own, -own};
    maximum_over(all, extremes, 2);
    if (extremes[0] == -extremes[1]) return;
    if (all->process == ROOT)
        die("the processes have taken different paths through the solver. ",
            "Each needs the same options, library, kind of processor and memory limit");
    // The root ends this wait, once its message is out.
    MPI_Barrier(MPI_COMM_WORLD);
}

#endif
