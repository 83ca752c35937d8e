/* Genest-Ghoudi, in two dimensions: phi(u) = g^theta, where g = 1 - exp(-x / theta), x = -log u.
 * The generator is its own inverse, and there is no mass where t >= 1. */
#include "family.h"

#define genest_ghoudi_scale MINUS_LOG

static void genest_ghoudi_prepare(ck_archimedean *copula)
{
    const dual theta = DUAL(copula->theta), gap = over(sub(theta, 1), theta);
    copula->constant = stored(zero_density_where(theta.value == 1, dlog(gap)));
    copula->factor = stored(over(1, theta));
}

typedef struct {
    dual pivot, log_ratio; /* the pivot's g, and the log of the other's over it */
    dual log_sum;          /* log(t / pivot^theta) */
    dual root;             /* 1 - t^(1 / theta), which is C^(1 / theta) */
} genest_ghoudi_terms;

INLINE genest_ghoudi_terms genest_ghoudi_sum(const ck_archimedean *copula, const vec *x)
{
    const dual exponent = mul(copula->factor, x[0]), pivot = decay_by(exponent).gone;
    const dual log_ratio = dlog(over(decay_by(mul(copula->factor, x[1])).gone, pivot));
    const dual log_sum = dlog1p(dexp(mul(copula->theta, log_ratio)));
    const dual shrinkage = decay_by(mul(-1, mul(log_sum, copula->factor))).gone;
    const dual minus_exponent = where(exponent.value < EXP_LIMIT, sub(0, exponent), -EXP_LIMIT);
    const dual root = add(dexp_in_range(minus_exponent), mul(pivot, shrinkage));
    return (genest_ghoudi_terms){pivot, log_ratio, log_sum, root};
}

FORMULA(dual, genest_ghoudi_log_density)
{
    const genest_ghoudi_terms t = genest_ghoudi_sum(copula, x);
    const dual theta = DUAL(copula->theta);
    const dual inverse = add(mul(sub(theta, 2), dlog(t.root)),
                             mul(sub(copula->factor, 2), t.log_sum));
    const dual generators = add(mul(sub(theta, 1), t.log_ratio),
                                mul(sub(1, copula->factor), x[0] + others_sum(x, dim)));
    const dual result = add(sub(copula->constant, dlog(t.pivot)), add(inverse, generators));
    return zero_density_where(~(t.root.value > 0) | (x[0] == FACE) | (x[1] == 0), result);
}

FORMULA(vec, genest_ghoudi_cdf)
{
    (void)dim;
    const vec root = genest_ghoudi_sum(copula, x).root.value;
    const vec cdf = only(root > 0, vexp(copula->theta.value * vlog_from_zero(root)));
    return pick(x[0] == 0, splat(1), cdf);
}
