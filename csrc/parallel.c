#include "parallel.h"

#include <math.h>
#include <stdlib.h>

#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(_OPENMP) && !defined(_WIN32)
#define GUARDS_FORKS
#include <pthread.h>
#endif

#define CACHE_LINE 64
/* About 50 microseconds of work: below this, waking a thread costs more than it saves. */
#define LEAST_WORK_PER_THREAD 5e5

static _Thread_local int stays_serial = 0;

int ck_set_serial(int is_serial)
{
    const int before = stays_serial;
    stays_serial = is_serial;
    return before;
}

/* libgomp's workers do not survive fork(), and a child that waits for them hangs. Any library
 * in the process may have started them, so every child runs serially. */
static int in_forked_child = 0;

#ifdef GUARDS_FORKS
static void note_fork(void) { in_forked_child = 1; }
#endif

ck_status ck_guard_forks(int is_forked)
{
    in_forked_child |= is_forked;
#ifdef GUARDS_FORKS
    if (pthread_atfork(NULL, NULL, note_fork) != 0) return CK_NO_MEMORY;
#endif
    return CK_OK;
}

#ifdef _OPENMP
static int n_processors = 0, most_by_default = 0;

void ck_limit_default_threads(int most)
{
    most_by_default = most;
    if (most > 0 && !in_forked_child) n_processors = omp_get_num_procs();
}

int ck_has_openmp(void) { return 1; }

int ck_thread_count(void)
{
    if (in_forked_child || stays_serial) return 1;
    const int count = omp_get_max_threads();
    const int is_limited = count == n_processors && 0 < most_by_default && most_by_default < count;
    return is_limited ? most_by_default : count;
}
#else
void ck_limit_default_threads(int most) { (void)most; }
int ck_has_openmp(void) { return 0; }
int ck_thread_count(void) { return 1; }
#endif

#ifdef _OPENMP
/* On a machine whose cores are all busy, a short job can wait a whole time slice for a worker
 * that is not running, and a fit has thousands of short jobs. After such a wait they stay on the
 * calling thread for a while. This changes no result. */
#define SHORT_JOB_WORK 5e7
#define LONG_WAIT_SECONDS 1e-3
#define PAUSE_PER_WAIT 20
static _Thread_local double serial_until = 0;

static int run_in_parallel(ck_task task, const void *job, int64_t n_tasks, char *scratch,
                           int64_t stride, int n_threads, double work)
{
    const double started = omp_get_wtime();
    if (work < SHORT_JOB_WORK && started < serial_until) return 0;
    double finished = started;
#pragma omp parallel num_threads(n_threads)
    {
        /* A task may call other kernels, which must not start threads of their own. */
        const int thread = omp_get_thread_num(), was_serial = ck_set_serial(1);
#pragma omp for schedule(dynamic) nowait
        for (int64_t i = 0; i < n_tasks; i++) task(job, i, scratch + stride * thread);
        ck_set_serial(was_serial);
        if (thread == 0) finished = omp_get_wtime();
    }
    const double wait = omp_get_wtime() - finished;
    if (wait > LONG_WAIT_SECONDS && wait > finished - started) {
        serial_until = finished + PAUSE_PER_WAIT * (wait < 0.02 ? wait : 0.02);
    }
    return 1;
}
#endif

ck_status ck_parallel_for(ck_task task, const void *job, int64_t n_tasks, int64_t scratch_bytes,
                          double work)
{
    int64_t threads = min_index(ck_thread_count(), n_tasks);
    threads = max_index(1, (int64_t)fmin((double)threads, work / LEAST_WORK_PER_THREAD));
    const int64_t stride = CACHE_LINE * (1 + scratch_bytes / CACHE_LINE);
    char *room = malloc((size_t)(threads * stride + CACHE_LINE)); /* Windows has no aligned_alloc */
    if (room == NULL) return CK_NO_MEMORY;
    char *scratch = room + -(uintptr_t)room % CACHE_LINE;

    int is_done = 0;
#ifdef _OPENMP
    if (threads > 1) {
        is_done = run_in_parallel(task, job, n_tasks, scratch, stride, (int)threads, work);
    }
#endif
    for (int64_t i = 0; !is_done && i < n_tasks; i++) task(job, i, scratch);
    free(room);
    return CK_OK;
}
