/* Brings a block of points to the scale on which a family's formulas work.
 *
 * Reflection happens here, once: a reflected -log(u) is -log1p(-u), so 1 - u is never rounded. */
#ifndef CK_COORDINATES_H
#define CK_COORDINATES_H

#include "../points.h"
#include "../vector_math.h"

typedef enum { PLAIN, MINUS_LOG, MINUS_LOG_COMPLEMENT } scale;

/* What either logarithmic scale gives in place of infinity. */
#define FACE (-LOG_OF_ZERO)

INLINE vec minus_log_complement(vec u)
{
    /* The second term restores what rounding took from the complement. */
    const vec complement = 1 - u;
    return (u - (1 - complement)) * (1 + u) - vlog_from_zero(complement);
}

INLINE vec on_scale(vec u, const scale to, int is_flipped)
{
    if (to == PLAIN) return is_flipped ? 1 - u : u;
    return (to == MINUS_LOG) == !is_flipped ? 0 - vlog_from_zero(u) : minus_log_complement(u);
}

/* Moves the coordinate of the smallest u to the front. Its generator value is the largest, and
 * the formulas divide by it. */
INLINE void move_pivot_first(vec *x, const int64_t dim, const scale of)
{
    vec pivot = x[0];
    for (int64_t j = 1; j < dim; j++) {
        const vec low = vmin(pivot, x[j]), high = vmax(pivot, x[j]);
        pivot = of == MINUS_LOG ? high : low;
        x[j] = of == MINUS_LOG ? low : high;
    }
    x[0] = pivot;
}

#endif
