/* Binary search without branches. Many searches advance together, so their loads overlap. */
#include <string.h>

#include "parallel.h"

#define SEARCHES 8
#define VALUES_PER_TASK 16384

typedef struct {
    const double *starts;
    int64_t n_starts;
    const char *x;
    int64_t n, stride;
    int32_t *levels;
} search_job;

static void search_task(const void *context, int64_t task, void *scratch)
{
    const search_job *job = context;
    const double *starts = job->starts;
    const int64_t stop = min_index((task + 1) * VALUES_PER_TASK, job->n);
    (void)scratch;
    for (int64_t first = task * VALUES_PER_TASK; first < stop; first += SEARCHES) {
        double x[SEARCHES];
        int64_t at[SEARCHES] = {0};
        for (int i = 0; i < SEARCHES; i++) {
            memcpy(x + i, job->x + min_index(first + i, stop - 1) * job->stride, sizeof(double));
        }
        for (int64_t left = job->n_starts; left > 1; left -= left / 2) {
#pragma GCC unroll 8
            for (int i = 0; i < SEARCHES; i++) {
                const int64_t middle = at[i] + left / 2;
                at[i] = starts[middle] <= x[i] ? middle : at[i];
            }
        }
        for (int i = 0; i < SEARCHES && first + i < stop; i++) {
            job->levels[first + i] = (int32_t)at[i];
        }
    }
}

ck_status ck_find_levels(const double *starts, int64_t n_starts, const char *x, int64_t n,
                         int64_t stride, int32_t *levels)
{
    if (n_starts < 1 || n_starts > INT32_MAX) return CK_INVALID;
    const search_job job = {starts, n_starts, x, n, stride, levels};
    return ck_parallel_for(search_task, &job, divide_up(n, VALUES_PER_TASK), 0, 100.0 * (double)n);
}
