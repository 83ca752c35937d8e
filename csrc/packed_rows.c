/* Rows of levels as single integers, which sort much faster than rows do. */
#include "parallel.h"

#define ROWS_PER_TASK 4096

typedef struct {
    const ck_packing *packing;
    const int32_t *levels;
    int64_t n;
    int64_t *keys;
} pack_job;

static int fits(const ck_packing *packing)
{
    int64_t total = 0;
    for (int64_t j = 0; j < packing->dim; j++) {
        if (packing->widths[j] < 0 || packing->widths[j] > 31) return 0;
        total += packing->widths[j];
    }
    return total < 64;
}

static void pack_task(const void *context, int64_t task, void *scratch)
{
    const pack_job *job = context;
    const int64_t start = task * ROWS_PER_TASK, stop = min_index(start + ROWS_PER_TASK, job->n);
    uint64_t *keys = (uint64_t *)job->keys;
    (void)scratch;
    for (int64_t i = start; i < stop; i++) keys[i] = 0;
    for (int64_t j = 0; j < job->packing->dim; j++) {
        const int32_t *levels = job->levels + j * job->n;
        const int64_t width = job->packing->widths[j];
        for (int64_t i = start; i < stop; i++) keys[i] = keys[i] << width | (uint32_t)levels[i];
    }
}

ck_status ck_pack_rows(const ck_packing *packing, const int32_t *levels, int64_t n, int64_t *keys)
{
    if (!fits(packing)) return CK_INVALID;
    const pack_job job = {packing, levels, n, keys};
    return ck_parallel_for(pack_task, &job, divide_up(n, ROWS_PER_TASK), 0,
                           10.0 * (double)(n * packing->dim));
}

int64_t ck_count_runs(const int64_t *keys, int64_t n)
{
    int64_t n_runs = n > 0;
    for (int64_t i = 1; i < n; i++) n_runs += keys[i] != keys[i - 1];
    return n_runs;
}

ck_status ck_unpack_runs(const ck_packing *packing, const int64_t *keys, int64_t n, int64_t n_runs,
                         int32_t *levels, double *lengths)
{
    if (!fits(packing)) return CK_INVALID;
    /* Each key overwrites its run's entry, which spares a branch that could not be predicted. */
    for (int64_t i = 0, run = -1, length = 0; i < n; i++) {
        const int is_new = i == 0 || keys[i] != keys[i - 1];
        run += is_new, length = 1 + length * !is_new;
        if (run >= n_runs) return CK_INVALID;
        lengths[run] = (double)length;
        uint64_t key = (uint64_t)keys[i];
        for (int64_t j = packing->dim - 1; j >= 0; key >>= packing->widths[j--]) {
            levels[j * n_runs + run] = (int32_t)(key & ((UINT64_C(1) << packing->widths[j]) - 1));
        }
    }
    return CK_OK;
}
