/* Squared distances to a few centres, for the k-means that starts a fit. */
#include "../parallel.h"
#include "../tier.h"
#include "vector.h"

#define TILE 4

void TIERED(nearest_centers)(const ck_centers *centers, const double *columns, int64_t n,
                             int32_t *labels, double *distances)
{
    const int64_t d = centers->dim;
    for (int64_t start = 0; start < n; start += TILE * LANES) {
        vec least[TILE], label[TILE] = {{0}};
        UNROLL for (int t = 0; t < TILE; t++) least[t] = splat(INFINITY);
        for (int64_t k = 0; k < centers->count; k++) {
            vec sum[TILE] = {{0}};
            for (int64_t j = 0; j < d; j++) {
                UNROLL for (int t = 0; t < TILE; t++) {
                    const int64_t at = min_index(start + t * LANES, n);
                    const vec gap = load(columns + j * n + at, n - at, 0) - centers->at[k * d + j];
                    sum[t] += gap * gap;
                }
            }
            UNROLL for (int t = 0; t < TILE; t++) {
                label[t] = pick(sum[t] < least[t], splat((double)k), label[t]);
                least[t] = vmin(sum[t], least[t]);
            }
        }
        for (int64_t i = 0; i < min_index(TILE * LANES, n - start); i++) {
            labels[start + i] = (int32_t)label[i / LANES][i % LANES];
            distances[start + i] = least[i / LANES][i % LANES];
        }
    }
}
