/* The one way in which kernels use threads and scratch memory. */
#ifndef CK_PARALLEL_H
#define CK_PARALLEL_H

#include "copulakit.h"

/* `scratch` is the calling thread's own, aligned for any vector, and not cleared. */
typedef void (*ck_task)(const void *job, int64_t index, void *scratch);

/* Runs task(job, i, scratch) for every i below `n_tasks`, in any order. `work` is a rough count
 * of the job's arithmetic operations: small jobs stay on the calling thread. */
ck_status ck_parallel_for(ck_task task, const void *job, int64_t n_tasks, int64_t scratch_bytes,
                          double work);

static inline int64_t min_index(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t max_index(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t divide_up(int64_t a, int64_t b) { return (a + b - 1) / b; }

#endif
