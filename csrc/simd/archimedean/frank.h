/* Frank: phi(u) = -log((1 - exp(-theta u)) / p), where p = 1 - exp(-theta), and x = u.
 * The density at -theta is that at theta with one coordinate reflected. */
#include "product.h"

#define frank_scale PLAIN
#ifdef USES_TABLES
#define LOG_OF_NORMAL vlog_from_zero
#else
#define LOG_OF_NORMAL vlog /* it has no branch */
#endif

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
INLINE int frank_is_plain(const ck_archimedean *copula, const int64_t dim)
{
    return dim == 2 && copula->theta.value > 0.1 && copula->theta.value < DECAY_LIMIT;
}

INLINE dual frank_plain_complement(const ck_archimedean *copula, const vec *x)
{
    const dual minus_theta = sub(0, copula->theta);
    const dual a = dexp_in_range(mul(minus_theta, x[0])), b = dexp_in_range(mul(minus_theta, x[1]));
    return mul(add(sub(a, mul(a, b)), sub(b, copula->spare)), copula->factor);
}

/* The same for a block of pairs, in place. One vector's exponentials and logarithm form a chain so
 * long that the processor would mostly wait, so each has a loop of its own. */
INLINE void frank_plain_log_densities(const ck_archimedean *copula, vec *x, int64_t n_vectors)
{
    const ck_archimedean own = {
        .theta = copula->theta, .factor = copula->factor, .spare = copula->spare};
    const double constant = copula->constant.value;
    for (int64_t v = 0; v < 2 * n_vectors; v += 2) {
        const vec linear = constant - own.theta.value * (x[v] + x[v + 1]);
        x[v + 1] = frank_plain_complement(&own, x + v).value, x[v] = linear;
    }
    for (int64_t v = 0; v < 2 * n_vectors; v += 2) x[v] -= 2 * LOG_OF_NORMAL(x[v + 1]);
}

FORMULA(dual, frank_log_density)
{
    if (frank_is_plain(copula, dim)) {
        const dual linear = sub(copula->constant, mul(copula->theta, x[0] + x[1]));
        return sub(linear, mul(2, dlog(frank_plain_complement(copula, x))));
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
