/* Clayton: phi(u) = u^-theta - 1, and x = -log u. */
#include "family.h"

#define clayton_scale MINUS_LOG

static void clayton_prepare(ck_archimedean *copula)
{
    set_independence(copula, 0, LEAST_THETA);
    const dual theta = DUAL(copula->theta);
    dual constant = DUAL(0);
    for (int64_t k = 1; k < copula->dim; k++) {
        constant = add(constant, dlog1p(mul((double)k, theta)));
    }
    copula->constant = stored(zero_density_where(theta.value == -1, constant));
    copula->factor = stored(over(1, theta));
}

/* log((1 + t) u^theta) for the pivot u. A negative theta has no mass where 1 + t <= 0. */
INLINE dual clayton_log_excess(dual theta, const vec *x, const int64_t dim, vec_mask *is_empty)
{
    dual sum = DUAL(0);
    for (int64_t j = 1; j < dim; j++) {
        sum = add(sum, mul(dexp(mul(theta, x[j] - x[0])), decay_by(mul(theta, x[j])).gone));
    }
    *is_empty = (sum.value <= -1) | (x[0] == FACE);
    return dlog1p(where(*is_empty, 0, sum));
}

FORMULA(dual, clayton_log_density)
{
    vec_mask is_empty;
    const dual theta = DUAL(copula->theta);
    const dual excess = clayton_log_excess(theta, x, dim, &is_empty);
    const dual linear = add(others_sum(x, dim), mul(theta, distance_to_pivot(x, dim)));
    dual result = sub(add(copula->constant, linear), mul(add((double)dim, copula->factor), excess));
    if (fabs(copula->theta.value) < 1e-9) {
        /* The slope of excess / theta cancels here, so take its limit at 0. */
        vec before = result.slope = splat(0);
        for (int64_t j = 0; j < dim; before += 1 - x[j++]) result.slope += before * (1 - x[j]);
    }
    return zero_density_where(is_empty, result);
}

FORMULA(vec, clayton_cdf)
{
    vec_mask is_empty;
    const vec excess = clayton_log_excess(DUAL(copula->theta), x, dim, &is_empty).value;
    return only(~is_empty, vexp(-x[0] - excess * copula->factor.value));
}
