/* Greedy k-means++ (Arthur and Vassilvitskii 2007), then Lloyd's steps. */
#include <stdlib.h>
#include <string.h>

#include "solvers.h"

static int64_t drawn_row(const ck_kmeans *job, const double *gaps, double total, double mark)
{
    int64_t row = 0;
    for (double left = mark * total; row < job->n - 1; row++) {
        left -= job->weights[row] * gaps[row];
        if (left < 0) break;
    }
    return row;
}

static void copy_row(const ck_kmeans *job, int64_t row, double *center)
{
    for (int64_t j = 0; j < job->dim; j++) center[j] = job->columns[j * job->n + row];
}

/* Each seed is the best of a few rows, drawn by their squared distance from the seeds so far. */
static void seed(const ck_kmeans *job, double *centers, int32_t *labels, double *work)
{
    const int64_t n = job->n;
    double *gaps = work, *best = work + n, *trial = work + 2 * n, *spare, total = 0;
    for (int64_t i = 0; i < n; i++) gaps[i] = 1, total += job->weights[i];
    for (int64_t k = 0; k < job->n_groups; k++) {
        double *center = centers + k * job->dim, least = 0;
        int64_t chosen = 0;
        for (int64_t t = 0; t < (k ? job->n_trials : 1); t++) {
            const int64_t row = drawn_row(job, gaps, total, job->marks[k * job->n_trials + t]);
            copy_row(job, row, center);
            ck_nearest_centers(&(ck_centers){1, job->dim, center}, job->columns, n, labels, trial);
            double cost = 0;
            for (int64_t i = 0; i < n; i++) {
                trial[i] = k && gaps[i] < trial[i] ? gaps[i] : trial[i];
                cost += job->weights[i] * trial[i];
            }
            if (t > 0 && !(cost < least)) continue;
            least = cost, chosen = row, spare = best, best = trial, trial = spare;
        }
        copy_row(job, chosen, center);
        total = least, spare = gaps, gaps = best, best = spare;
    }
}

/* An empty group keeps its centre. */
static void move_centers(const ck_kmeans *job, const int32_t *labels, double *centers, double *sums)
{
    const int64_t d = job->dim;
    memset(sums, 0, (size_t)(job->n_groups * (d + 1)) * sizeof(double));
    for (int64_t i = 0; i < job->n; i++) {
        double *own = sums + labels[i] * (d + 1);
        for (int64_t j = 0; j < d; j++) own[j] += job->weights[i] * job->columns[j * job->n + i];
        own[d] += job->weights[i];
    }
    for (int64_t k = 0; k < job->n_groups; k++, sums += d + 1) {
        for (int64_t j = 0; sums[d] > 0 && j < d; j++) centers[k * d + j] = sums[j] / sums[d];
    }
}

ck_status ck_kmeans_labels(const ck_kmeans *job, int32_t *labels)
{
    const int64_t size = job->n_groups * (job->dim + 1);
    double *centers = malloc((size_t)(2 * size + 3 * job->n) * sizeof(double));
    if (centers == NULL) return CK_NO_MEMORY;
    double *sums = centers + size, *work = sums + size;
    seed(job, centers, labels, work);
    const ck_centers all = {job->n_groups, job->dim, centers};
    for (int64_t step = 0; step <= job->n_steps; step++) {
        if (step > 0) move_centers(job, labels, centers, sums);
        ck_nearest_centers(&all, job->columns, job->n, labels, work);
    }
    free(centers);
    return CK_OK;
}
