/* Frank's and Joe's copulas are functions of z = e_0' prod_j (e_j' / p), where e_j' stands for
 * 1 - exp(-theta x_j). Under strong dependence z is next to 1, so 1 - z is built alongside, as a
 * sum of positive terms. */
#ifndef CK_PRODUCT_H
#define CK_PRODUCT_H

#include "family.h"

typedef struct {
    dual z, complement;
    dual excess; /* the complement over exp(-theta pivot), from 1 to dim */
} product_terms;

/* `floor` is (1 - p) / exp(-theta pivot). */
INLINE product_terms product_of(dual theta, const vec *x, const int64_t dim, dual per_p, dual floor)
{
    const decay pivot = decay_by(mul(theta, x[0]));
    dual z = pivot.gone, excess = DUAL(1);
    for (int64_t j = 1; j < dim; j++) {
        const decay beyond = decay_by(mul(theta, x[j] - x[0]));
        const dual share = mul(z, per_p);
        excess = add(excess, mul(share, sub(beyond.left, floor)));
        z = mul(share, add(pivot.gone, mul(pivot.left, beyond.gone)));
    }
    return (product_terms){z, mul(pivot.left, excess), excess};
}

INLINE vec log_complement(const product_terms *p, double theta, vec pivot)
{
    const vec from_z = dlog1p(DUAL(-vmin(p->z.value, splat(0.5)))).value;
    return pick(p->z.value < 0.5, from_z, vlog(p->excess.value) - theta * pivot);
}

/* The polylogarithm of order -n is z / (1 - z)^(n + 1) times this form in z and 1 - z. */
static recurrence polylogarithm_recurrence(dual theta, double n, double k)
{
    (void)theta, (void)n;
    return (recurrence){DUAL(k + 1), DUAL(k)};
}

#endif
