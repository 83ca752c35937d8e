/* CoClust's margins: the ranks in every cluster, with each candidate row added in turn. */
#include "copulas.h"
#include "parallel.h"

typedef struct {
    const ck_sorted_rows *clusters, *candidates;
    double tie_share;
    double *out;
} ranks_job;

/* Merges two sorted lists, and gives each run of equal values one rank. */
static void ranks_task(const void *context, int64_t task, void *scratch)
{
    (void)scratch;
    const ranks_job *job = context;
    const int64_t n = job->clusters->length, p = job->candidates->length;
    const int64_t cluster = task / job->candidates->count, row = task % job->candidates->count;
    const double *old = job->clusters->values + cluster * n;
    const double *added = job->candidates->values + row * p;
    const int64_t *old_places = job->clusters->places + cluster * n;
    const int64_t *added_places = job->candidates->places + row * p;
    const double per_rank = 1 / (double)(n + p + 1);
    double *out = job->out + task * (n + p);

    for (int64_t i = 0, j = 0; i < n || j < p;) {
        const int is_old = j == p || (i < n && old[i] <= added[j]);
        const double value = is_old ? old[i] : added[j];
        int64_t i_end = i + is_old, j_end = j + !is_old;
        while (i_end < n && old[i_end] == value) i_end++;
        while (j_end < p && added[j_end] == value) j_end++;
        const int64_t n_tied = i_end - i + j_end - j;
        const double rank = (double)(i + j + 1) + job->tie_share * (double)(n_tied - 1);
        for (; i < i_end; i++) out[old_places[i]] = rank * per_rank;
        for (; j < j_end; j++) out[n + added_places[j]] = rank * per_rank;
    }
}

static int has_places_in_range(const ck_sorted_rows *rows)
{
    int is_sound = 1;
    for (int64_t i = 0; i < rows->count * rows->length; i++) {
        is_sound &= rows->places[i] >= 0 && rows->places[i] < rows->length;
    }
    return is_sound;
}

ck_status ck_pooled_ranks(const ck_sorted_rows *clusters, const ck_sorted_rows *candidates,
                          double tie_share, double *out)
{
    if (!has_places_in_range(clusters) || !has_places_in_range(candidates)) return CK_INVALID;
    const ranks_job job = {clusters, candidates, tie_share, out};
    const int64_t n_tasks = clusters->count * candidates->count;
    return ck_parallel_for(ranks_task, &job, n_tasks, 0,
                           30.0 * (double)(n_tasks * (clusters->length + candidates->length)));
}
