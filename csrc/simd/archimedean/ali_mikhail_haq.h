/* Ali-Mikhail-Haq: phi(u) = log(D / u), where D = 1 - theta (1 - u), and x = -log u. */
#include "product.h"

#define ali_mikhail_haq_scale MINUS_LOG

static void ali_mikhail_haq_prepare(ck_archimedean *copula)
{
    set_independence(copula, 0, LEAST_THETA);
    copula->factor = stored(sub(1, copula->theta));
    if (copula->dim > 2) build_polynomial(copula, copula->dim, polylogarithm_recurrence);
}

typedef struct {
    dual product, shortfall; /* exp(-t), and (1 - exp(-t)) / (1 - theta) */
    dual log_denominators;   /* sum of log D */
} ali_mikhail_haq_terms;

FORMULA(ali_mikhail_haq_terms, ali_mikhail_haq_sum)
{
    ali_mikhail_haq_terms t = {DUAL(1), DUAL(0), DUAL(0)};
    for (int64_t j = 0; j < dim; j++) {
        const decay u = decay_by(DUAL(x[j]));
        const dual denominator = add(copula->factor, mul(copula->theta, u.left));
        const dual share = over(t.product, denominator);
        t.shortfall = add(t.shortfall, mul(share, u.gone));
        t.product = mul(share, u.left);
        t.log_denominators = add(t.log_denominators, dlog(denominator));
    }
    return t;
}

FORMULA(dual, ali_mikhail_haq_log_density)
{
    const ali_mikhail_haq_terms t = ali_mikhail_haq_sum(copula, x, dim);
    const dual theta = DUAL(copula->theta), excess = add(1, mul(theta, t.shortfall));
    const dual generators = mul(-2, t.log_denominators);
    if (dim > 2) {
        const dual z = mul(theta, t.product), complement = mul(copula->factor, excess);
        return add(generators, log_form(copula, dim, z, complement, excess, dim + 1));
    }
    /* The form is 1 + z here, written so that a negative theta cancels nothing. */
    const dual form = sub(add(1, theta), mul(mul(theta, copula->factor), t.shortfall));
    const dual result = add(generators, sub(dlog(form), mul(3, dlog(excess))));
    return zero_density_where(form.value == 0, result);
}

FORMULA(vec, ali_mikhail_haq_cdf)
{
    const ali_mikhail_haq_terms t = ali_mikhail_haq_sum(copula, x, dim);
    const vec product = vexp(-x[0] - others_sum(x, dim) - t.log_denominators.value);
    return product / (1 + copula->theta.value * t.shortfall.value);
}
