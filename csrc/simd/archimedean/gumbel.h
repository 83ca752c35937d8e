/* Gumbel: phi(u) = x^theta, where x = -log u. */
#include "family.h"

#define gumbel_scale MINUS_LOG

static recurrence gumbel_recurrence(dual theta, double n, double k)
{
    return (recurrence){add(mul(theta, n - k - 1), mul(sub(theta, 1), k + 1)), DUAL(1)};
}

static void gumbel_prepare(ck_archimedean *copula)
{
    set_independence(copula, 1, DBL_EPSILON);
    copula->factor = stored(over(1, copula->theta));
    build_polynomial(copula, copula->dim - 1, gumbel_recurrence);
}

typedef struct {
    vec log_ratios; /* sum of log(x_j / pivot) */
    dual log_sum;   /* log(t / pivot^theta) */
    dual norm;      /* t^(1 / theta) */
} gumbel_terms;

FORMULA(gumbel_terms, gumbel_sum)
{
    vec log_ratios = {0};
    dual sum = DUAL(1);
    for (int64_t j = 1; j < dim; j++) {
        const vec log_ratio = vlog_from_zero(x[j] / x[0]);
        log_ratios += log_ratio;
        sum = add(sum, dexp(mul(copula->theta, log_ratio)));
    }
    const dual log_sum = dlog(sum);
    return (gumbel_terms){log_ratios, log_sum, mul(x[0], dexp(mul(log_sum, copula->factor)))};
}

FORMULA(dual, gumbel_log_density)
{
    const gumbel_terms t = gumbel_sum(copula, x, dim);
    const dual form = log_form(copula, dim - 1, t.norm, DUAL(1), DUAL(x[0]), dim - 1);
    const dual powers = sub(mul(sub(copula->theta, 1), t.log_ratios),
                            mul(sub((double)dim, copula->factor), t.log_sum));
    vec_mask is_on_face = x[0] == FACE;
    for (int64_t j = 1; j < dim; j++) is_on_face |= x[j] == 0;
    const dual linear = sub(x[0] + others_sum(x, dim), t.norm);
    return zero_density_where(is_on_face, add(add(linear, powers), form));
}

FORMULA(vec, gumbel_cdf)
{
    return pick(x[0] == 0, splat(1), vexp(-gumbel_sum(copula, x, dim).norm.value));
}
