/* A block of rows held by column, with one row in each vector lane. */
#ifndef CK_BLOCK_H
#define CK_BLOCK_H

#include "../parallel.h"
#include "vector_math.h"

#define BLOCK_ROWS 256
#define BLOCK_VECTORS (BLOCK_ROWS / LANES)
/* Matrix products take this many vectors at a time, as many as the registers allow. */
#define TILE (VECTOR_BYTES == 64 ? 4 : 2)
/* Up to this many columns, a row's whole computation stays in registers. */
#define NARROW_DIM 4

/* One quantity for every row. The padding spreads consecutive strips over the cache's sets. */
#define STRIP_VECTORS (BLOCK_VECTORS + TILE)
#define STRIP_REALS (STRIP_VECTORS * LANES)
typedef vec strip[STRIP_VECTORS];

/* One component's parameters. Those of the next follow them. */
typedef struct {
    const real *mean, *whitening, *precision;
    int64_t stride; /* ck_row_stride */
} component;

INLINE component component_after(component first, int64_t d, int64_t k)
{
    const int64_t at = k * d * max_index(first.stride, 1);
    return (component){first.mean + k * d, first.whitening + at, first.precision + at,
                       first.stride};
}

typedef struct {
    int64_t n_vectors; /* a multiple of TILE */
    component first;

    /* One strip for each column. */
    strip *center, *variance;       /* the rows' cells */
    strip *by_center, *by_variance; /* the derivative of the value by them */
    strip *offset, *weighted;         /* work space of wide.h */

    /* One strip for each component. */
    strip *density;           /* first q, then log-density, then density over the row's largest */
    strip *t_weight, *log_excess; /* Student components; see the moments in copulakit.h */

    vec *log_density; /* of the mixture */
    vec *share;       /* turns `density` into weight times posterior probability */
} block;

INLINE int64_t block_bytes(const ck_mixture *mixture)
{
    return (6 * mixture->dim + 3 * mixture->n_components + 2) * (int64_t)sizeof(strip);
}

INLINE block block_for(void *scratch, const ck_mixture *mixture, component first)
{
    const int64_t d = mixture->dim, K = mixture->n_components;
    strip *columns = scratch, *components = columns + 6 * d;
    return (block){
        .first = first, .center = columns, .variance = columns + d,
        .by_center = columns + 2 * d, .by_variance = columns + 3 * d,
        .offset = columns + 4 * d, .weighted = columns + 5 * d,
        .density = components, .t_weight = components + K, .log_excess = components + 2 * K,
        .log_density = components[3 * K], .share = components[3 * K + 1],
    };
}

INLINE int64_t vectors_for(int64_t n_rows) { return TILE * divide_up(n_rows, TILE * LANES); }

/* A rough count of the operations that one row costs. */
INLINE double row_work(const ck_mixture *mixture)
{
    const int64_t d = mixture->dim;
    return (double)(mixture->n_components * (40 + 6 * d + (mixture->diagonal ? 0 : d * d)));
}

#ifndef CK_SINGLE
INLINE component component_of(const ck_mixture *mixture, int64_t k)
{
    const component first = {mixture->means, mixture->whitening, mixture->precision,
                             ck_row_stride(mixture)};
    return component_after(first, mixture->dim, k);
}

INLINE block block_in(void *scratch, const ck_mixture *mixture)
{
    return block_for(scratch, mixture, component_of(mixture, 0));
}
#endif

#endif
