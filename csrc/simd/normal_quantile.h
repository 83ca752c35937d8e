/* The standard normal quantile, as (2 u - 1) times a smooth function of w = -log(4 u (1 - u)).
 * scripts/generate_coefficients.py defines the three pieces. Error: 27 ULP, at u = 1.6e-12. */
#ifndef CK_NORMAL_QUANTILE_H
#define CK_NORMAL_QUANTILE_H

#include "vector_math.h"

/* For u strictly inside (0, 1). */
INLINE vec normal_quantile(vec u)
{
    const vec w = -vlog_from_zero(4 * u * (1 - u));
    vec ratio = polynomial(w * (1 / 3.125) - 1, QUANTILE_CENTRE, TERMS(QUANTILE_CENTRE));
    if (__builtin_expect(any(w > 6.25), 0)) {
        const vec root = vsqrt(vmax(w, splat(1))), x = (vlog(root) - 2.5) / 0.90625;
        const vec tail = polynomial((root - 3.75) / 1.25, QUANTILE_TAIL, TERMS(QUANTILE_TAIL));
        const vec far = root * polynomial(x, QUANTILE_FAR_TAIL, TERMS(QUANTILE_FAR_TAIL));
        ratio = pick(w > 6.25, pick(root > 5, far, tail), ratio);
    }
    return (2 * u - 1) * ratio;
}

#endif
