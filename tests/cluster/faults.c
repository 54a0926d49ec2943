/* Quirks of clusters, for LD_PRELOAD. The tests build it with one of these names defined. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

#ifdef NO_LOCKS
/* As on Cray's DVS, whose error HDF5 does not know for "locks are disabled". */
int flock(int file, int operation) { return errno = 524, -1; }
#endif

#ifdef NO_RESERVING
/* A file system that cannot set room aside, so that a lack of it shows only in the write. */
int fallocate(int file, int mode, off_t start, off_t length) { return errno = EOPNOTSUPP, -1; }
#endif

#ifdef CHAINED_SIGNAL
/* MPICH passes SIGUSR1 on with one argument, so any others hold what chance left there. This does
   so when the run locks its folder. */
int flock(int file, int operation) {
    struct sigaction action;
    sigaction(SIGUSR1, NULL, &action);
    action.sa_sigaction(SIGUSR1, NULL, NULL);
    return 0;
}
#endif

#ifdef PANIC
/* Rust panics if it cannot read the clock. That happens once, after it has opened an existing file
   whose path holds the text of PANIC_AFTER. */
static enum { WAITING, ARMED, DONE } state;

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    if (state == WAITING && !(flags & O_CREAT) && strstr(path, getenv("PANIC_AFTER"))) state = ARMED;
    return REAL(open64)(path, flags, mode);
}

static int is_in_program(void *address) {
    Dl_info place, program;
    return dladdr(address, &place) && dladdr((void *)getauxval(AT_ENTRY), &program) &&
           place.dli_fbase == program.dli_fbase;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    if (state != ARMED || !is_in_program(__builtin_return_address(0)))
        return REAL(clock_gettime)(clock, time);
    state = DONE;
    return errno = EINVAL, -1;
}
#endif

#ifdef SHOW_CREATED
/* Names each file that a C library creates. */
int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    if (flags & O_CREAT) fprintf(stderr, "created %s\n", path);
    return REAL(open)(path, flags, mode);
}
#endif

#ifdef SHOW_HINTS
#include <mpi.h>

/* Says what Lustre would be asked for. It stripes only a file that does not exist yet. */
int MPI_File_open(MPI_Comm ranks, const char *path, int mode, MPI_Info hints, MPI_File *file) {
    char count[16];
    int rank, found = 0;
    MPI_Comm_rank(ranks, &rank);
    if (hints != MPI_INFO_NULL) MPI_Info_get(hints, "striping_factor", 15, count, &found);
    if (found && rank == 0 && mode & MPI_MODE_CREATE && access(path, F_OK))
        fprintf(stderr, "%s stripes for %s\n", count, path);
    MPI_Barrier(ranks);
    return PMPI_File_open(ranks, path, mode, hints, file);
}
#endif
