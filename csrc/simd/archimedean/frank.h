/* Frank: phi(u) = -log((1 - exp(-theta u)) / p), where p = 1 - exp(-theta), and x = u.
 * The density at -theta is that at theta with one coordinate reflected. */
#include "product.h"

#define frank_scale PLAIN

static void frank_prepare(ck_archimedean *copula)
{
    set_independence(copula, 0, LEAST_THETA);
    if (copula->theta.value < 0) {
        copula->theta = stored(sub(0, copula->theta));
        copula->density_flips = CK_FLIP_FIRST;
    }
    const dual theta = DUAL(copula->theta), p = decay_by(theta).gone;
    const dual series = mul(theta, sub(0.5, over(theta, 24)));
    const dual log_ratio = where(theta.value < 1e-4, series, dlog(over(theta, p)));
    copula->constant = stored(mul((double)(copula->dim - 1), log_ratio));
    copula->factor = stored(over(1, p));
    copula->spare = stored(decay_by(theta).left);
    if (copula->dim > 2) build_polynomial(copula, copula->dim - 1, polylogarithm_recurrence);
}

FORMULA(product_terms, frank_sum)
{
    const dual theta = DUAL(copula->theta);
    return product_of(theta, x, dim, DUAL(copula->factor), dexp(mul(theta, x[0] - 1)));
}

/* The textbook formula is half the work, and sound where it neither cancels nor underflows. */
INLINE dual frank_plain_log_density(const ck_archimedean *copula, const vec *x)
{
    const dual minus_theta = sub(0, copula->theta);
    const dual a = dexp_in_range(mul(minus_theta, x[0])), b = dexp_in_range(mul(minus_theta, x[1]));
    const dual complement = mul(add(sub(a, mul(a, b)), sub(b, copula->spare)), copula->factor);
    return sub(sub(copula->constant, mul(copula->theta, x[0] + x[1])), mul(2, dlog(complement)));
}

FORMULA(dual, frank_log_density)
{
    if (dim == 2 && copula->theta.value > 0.1 && copula->theta.value < DECAY_LIMIT) {
        return frank_plain_log_density(copula, x);
    }
    const product_terms p = frank_sum(copula, x, dim);
    const dual form = dim == 2 ? mul(-2, dlog(p.excess))
                               : log_form(copula, dim - 1, p.z, p.complement, p.excess, dim);
    return add(sub(copula->constant, mul(copula->theta, distance_to_pivot(x, dim))), form);
}

FORMULA(vec, frank_cdf)
{
    const double theta = copula->theta.value;
    if (!copula->density_flips) {
        const product_terms p = frank_sum(copula, x, dim);
        return -log_complement(&p, theta, x[0]) / theta;
    }
    const vec first = decay_by(DUAL(theta * x[0])).gone.value * copula->factor.value;
    const vec z = first * decay_by(DUAL(theta * x[1])).gone.value;
    const vec exponent = theta * (x[0] - (1 - x[1])), spare = vmax(exponent - 100, splat(0));
    return (dlog1p(DUAL(z * vexp(exponent - spare))).value + spare) / theta;
}
