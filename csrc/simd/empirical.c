/* Sums over all pairs of a point and a row: the empirical copula, and Cramér-von Mises tests. */
#include "../parallel.h"
#include "../tier.h"

enum { ROWS_PER_BLOCK = 256, POINTS_PER_TASK = 16 };

typedef struct {
    const double *columns, *points;
    int64_t dim, n_rows, n_points;
    int takes_minima;
    double *out;
} pair_job;

static double sum_for(const pair_job *job, const double *point)
{
    /* A sum for each place in a block lets the compiler use vectors without reordering. */
    double terms[ROWS_PER_BLOCK], sums[ROWS_PER_BLOCK] = {0}, total = 0;
    for (int64_t start = 0; start < job->n_rows; start += ROWS_PER_BLOCK) {
        int64_t count = min_index(ROWS_PER_BLOCK, job->n_rows - start);
        for (int64_t i = 0; i < count; i++) terms[i] = job->takes_minima;
        for (int64_t j = 0; j < job->dim; j++) {
            const double *column = job->columns + j * job->n_rows + start, own = point[j];
            if (job->takes_minima) {
                for (int64_t i = 0; i < count; i++) terms[i] *= column[i] < own ? column[i] : own;
                continue;
            }
            /* The largest excess, which compiles to vectors where a comparison does not. */
            for (int64_t i = 0; i < count; i++) {
                terms[i] = column[i] - own > terms[i] ? column[i] - own : terms[i];
            }
        }
        if (job->takes_minima) for (int64_t i = 0; i < count; i++) sums[i] += terms[i];
        else for (int64_t i = 0; i < count; i++) sums[i] += terms[i] == 0;
    }
    for (int64_t i = 0; i < min_index(ROWS_PER_BLOCK, job->n_rows); i++) total += sums[i];
    return total;
}

static void sum_task(const void *data, int64_t index, void *scratch)
{
    const pair_job *job = data;
    int64_t stop = min_index(job->n_points, (index + 1) * POINTS_PER_TASK);
    (void)scratch;
    for (int64_t i = index * POINTS_PER_TASK; i < stop; i++) {
        job->out[i] = sum_for(job, job->points + i * job->dim);
    }
}

ck_status TIERED(pair_sums)(const double *columns, int64_t dim, int64_t n_rows,
                            const double *points, int64_t n_points, int takes_minima, double *out)
{
    pair_job job = {columns, points, dim, n_rows, n_points, takes_minima, out};
    double work = (double)dim * (double)n_rows * (double)n_points;
    return ck_parallel_for(sum_task, &job, divide_up(n_points, POINTS_PER_TASK), 0, work);
}
