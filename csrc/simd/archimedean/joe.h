/* Joe: phi(u) = -log(1 - exp(-theta x)), where x = -log(1 - u). */
#include "product.h"

#define joe_scale MINUS_LOG_COMPLEMENT

static recurrence joe_recurrence(dual theta, double n, double k)
{
    (void)n;
    return (recurrence){DUAL(k + 1), add(k - 1, over(sub(theta, 1), theta))};
}

static void joe_prepare(ck_archimedean *copula)
{
    set_independence(copula, 1, DBL_EPSILON);
    copula->constant = stored(mul((double)(copula->dim - 1), dlog(DUAL(copula->theta))));
    copula->factor = stored(over(1, copula->theta));
    build_polynomial(copula, copula->dim - 1, joe_recurrence);
}

FORMULA(product_terms, joe_sum)
{
    return product_of(DUAL(copula->theta), x, dim, DUAL(1), DUAL(0));
}

FORMULA(dual, joe_log_density)
{
    const product_terms p = joe_sum(copula, x, dim);
    const dual form = log_form(copula, dim - 1, p.z, p.complement, DUAL(1), 0);
    const dual powers = add(mul(sub(copula->theta, 1), distance_to_pivot(x, dim)),
                            mul(sub((double)dim, copula->factor), dlog(p.excess)));
    vec_mask is_on_face = no_lanes();
    for (int64_t j = 1; j < dim; j++) is_on_face |= x[j] == FACE;
    const dual linear = add(copula->constant, (double)(dim - 1) * x[0]);
    return zero_density_where(is_on_face, add(sub(linear, powers), form));
}

FORMULA(vec, joe_cdf)
{
    const product_terms p = joe_sum(copula, x, dim);
    const vec log_power = log_complement(&p, copula->theta.value, x[0]) * copula->factor.value;
    return decay_by(DUAL(-log_power)).gone.value;
}
