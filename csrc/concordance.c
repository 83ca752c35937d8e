/* Each row's concordance with all others, from which Kendall's tau and its variance follow. */
#include <stdlib.h>
#include <string.h>

#include "copulas.h"

/* A Fenwick tree holds the weight seen so far at each level of the second column. */
static double weight_below(const double *tree, int64_t level)
{
    double sum = 0;
    for (; level > 0; level &= level - 1) sum += tree[level];
    return sum;
}

/* Meets the rows in rising (direction 1) or falling (-1) order of the first column. */
static void sweep(const ck_ranked_pair *pair, int64_t direction, double *tree, double *out)
{
    const int64_t n = pair->n;
    const int64_t *order = direction > 0 ? pair->order : pair->order + n - 1;
    double seen = 0;
    memset(tree, 0, (size_t)(n + 1) * sizeof *tree);
    for (int64_t start = 0, stop = 0; start < n; start = stop) {
        const int32_t tied = pair->first[order[direction * start]];
        for (; stop < n && pair->first[order[direction * stop]] == tied; stop++) {
            const int64_t row = order[direction * stop], level = pair->second[row];
            const double above = seen - weight_below(tree, level + 1);
            out[row] += (double)direction * (weight_below(tree, level) - above);
        }
        for (int64_t i = start; i < stop; i++) {
            const int64_t row = order[direction * i];
            for (int64_t at = pair->second[row] + 1; at <= n; at += at & -at) {
                tree[at] += pair->weights[row];
            }
            seen += pair->weights[row];
        }
    }
}

ck_status ck_concordance(const ck_ranked_pair *pair, double *out)
{
    for (int64_t i = 0; i < pair->n; i++) {
        const int64_t row = pair->order[i], level = pair->second[i];
        if (row < 0 || row >= pair->n || level < 0 || level >= pair->n) return CK_INVALID;
        out[i] = 0;
    }
    if (pair->n == 0) return CK_OK;
    double *tree = malloc((size_t)(pair->n + 1) * sizeof *tree);
    if (tree == NULL) return CK_NO_MEMORY;
    sweep(pair, 1, tree, out);
    sweep(pair, -1, tree, out);
    free(tree);
    return CK_OK;
}
