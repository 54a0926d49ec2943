/* What the benchmark's peers share: the problem, the command line and the report.
 *
 *   PEER L a b c CRACK [FIRST]
 *
 * The lattice is a periodic L x L one with an impermeable crack, and a, b, c are the compliances.
 * CRACK lists broken beams in order, "orientation i j" on each line, and must not set a piece
 * loose. The first FIRST beams (default 1) are broken in the set-up; each later beam is one timed
 * step. A peer prints one line of JSON, in which "volume" is the final crack's, at unit pressure.
 */
#ifndef PEER_H
#define PEER_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

typedef int Index; /* 32 bits: less memory traffic, and enough for L = 2048 */
typedef struct { int orientation, i, j; } Beam;
typedef struct { int terms; Index at[4]; double weight[4]; } Spring;
typedef struct { Beam *beams; Index count, first; } Crack;
typedef struct { double setup_seconds, steps_seconds, volume; long iterations; int version[3]; } Report;
enum { STRETCH, SHEAR, BEND, KINDS };

static Index size;
static double roots[KINDS]; /* square roots of the stiffnesses */

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void fail(int status, const char *reason) {
    fprintf(stderr, "error: %s\n", reason);
    exit(status);
}

static inline Index number(Beam b) { return (b.orientation * size + b.j) * size + b.i; }

static Beam numbered(Index k) { return (Beam){k / (size * size), k % size, k / size % size}; }

/* A beam's stiffness is the sum of the squares of its three springs. */
static Spring spring(Beam b, int kind) {
    int o = b.orientation;
    Index p = 3 * (b.j * size + b.i);
    Index q = 3 * ((b.j + o) % size * size + (b.i + 1 - o) % size);
    double w = roots[kind], side = o ? -w : w;
    if (kind == STRETCH) return (Spring){2, {p + o, q + o}, {-w, w}};
    if (kind == BEND) return (Spring){2, {p + 2, q + 2}, {-w, w}};
    return (Spring){4, {p + 1 - o, q + 1 - o, p + 2, q + 2}, {-side, side, -w / 2, -w / 2}};
}

/* Sets `size` and `roots`, and returns the crack. */
static Crack read_arguments(int argc, char **argv) {
    if (argc < 6 || argc > 7) fail(2, "the arguments are L a b c CRACK [FIRST]");
    size = atoi(argv[1]);
    double a = atof(argv[2]), b = atof(argv[3]), c = atof(argv[4]);
    if (size < 4 || size > 2048) fail(2, "L must lie between 4 and 2048");
    if (!(a > 0 && b >= 0 && c > 0)) fail(2, "the compliances must be positive");
    roots[STRETCH] = sqrt(1 / a), roots[SHEAR] = sqrt(1 / (b + c / 12)), roots[BEND] = sqrt(1 / c);

    FILE *file = fopen(argv[5], "r");
    if (!file) fail(2, "cannot read the crack's file");
    Index most = 2 * size * size;
    Crack crack = {malloc(most * sizeof(Beam)), 0, argc > 6 ? atoi(argv[6]) : 1};
    Beam next;
    while (crack.count < most && fscanf(file, "%d %d %d", &next.orientation, &next.i, &next.j) == 3) {
        if (next.orientation < 0 || next.orientation > 1 || next.i < 0 || next.i >= size ||
            next.j < 0 || next.j >= size)
            fail(2, "a beam lies outside the lattice");
        crack.beams[crack.count++] = next;
    }
    fclose(file);
    if (crack.first < 1 || crack.first >= crack.count) fail(2, "FIRST must leave a beam to time");
    return crack;
}

static void print_report(Crack crack, Report report) {
    Index steps = crack.count - crack.first;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("{\"setup_seconds\": %.6g, \"step_seconds\": %.6g, \"steps\": %d, \"iterations\": %.6g, "
           "\"peak_bytes\": %ld, \"volume\": %.15g, \"version\": \"%d.%d.%d\"}\n",
           report.setup_seconds, report.steps_seconds / steps, steps,
           (double)report.iterations / steps, usage.ru_maxrss * 1024, report.volume,
           report.version[0], report.version[1], report.version[2]);
}

#endif
