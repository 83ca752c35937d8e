/* The d-th derivative of an inverse generator holds a polynomial. Each family writes it with
 * positive coefficients, which one recurrence builds, so that nothing cancels in any dimension. */
#ifndef CK_POLYNOMIAL_H
#define CK_POLYNOMIAL_H

#include "../../copulas.h"
#include "dual.h"

/* A divisor above this has no power that underflows in Horner's rule. */
#define LEAST_DIVISOR 1e-30

/* One more derivative turns the n coefficients c into stay(k) c[k] + rise(k) c[k - 1]. */
typedef struct {
    dual stay, rise;
} recurrence;
typedef recurrence (*recurrence_at)(dual theta, double n, double k);

static inline void build_polynomial(ck_archimedean *copula, int64_t degree, recurrence_at at)
{
    ck_dual *logs = copula->log_coefficients;
    logs[0] = (ck_dual){0, 0};
    for (int64_t n = 1; n <= degree; n++) {
        for (int64_t k = n; k >= 0; k--) {
            const recurrence r = at(DUAL(copula->theta), (double)n, (double)k);
            const dual stayed = k < n ? add(logs[k], dlog(r.stay)) : DUAL(0);
            const dual risen = k > 0 ? add(logs[k - 1], dlog(r.rise)) : DUAL(0);
            logs[k] = stored(k == n ? risen : k == 0 ? stayed : log_sum(stayed, risen));
        }
    }
    for (int64_t k = 0; degree < CK_HORNER_TERMS && k <= degree; k++) {
        copula->coefficients[k] = stored(dexp(DUAL(logs[k])));
    }
}

INLINE dual form_by_logs(const ck_dual *logs, int64_t degree, dual a, dual b)
{
    const dual log_a = dlog(a), log_b = dlog(b);
    vec largest = splat(-DBL_MAX);
    for (int64_t k = 0; k <= degree; k++) {
        const vec powers = (double)k * log_a.value + (double)(degree - k) * log_b.value;
        largest = vmax(largest, logs[k].value + powers);
    }
    dual sum = DUAL(0);
    for (int64_t k = 0; k <= degree; k++) {
        const dual powers = add(mul((double)k, log_a), mul((double)(degree - k), log_b));
        sum = add(sum, dexp(sub(add(logs[k], powers), largest)));
    }
    return add(largest, dlog(sum));
}

/* log(sum of c[k] a^k b^(degree - k), over divisor^power), for a and b not below 0. */
INLINE dual log_form(const ck_archimedean *copula, const int64_t degree, dual a, dual b,
                     dual divisor, const int64_t power)
{
    dual by_horner = DUAL(0);
    vec_mask needs_logs = ~no_lanes();
    if (degree < CK_HORNER_TERMS) {
        needs_logs = divisor.value < LEAST_DIVISOR;
        dual sum = DUAL(copula->coefficients[degree]), b_power = b, below = divisor;
        for (int64_t k = degree - 1; k >= 0; k--) {
            sum = add(mul(sum, a), mul(copula->coefficients[k], b_power));
            b_power = mul(b_power, b);
        }
        for (int64_t k = 1; k < power; k++) below = mul(below, divisor);
        by_horner = dlog(power > 0 ? over(sum, below) : sum);
        if (__builtin_expect(!any(needs_logs), 1)) return by_horner;
    }
    const dual form = form_by_logs(copula->log_coefficients, degree, a, b);
    return where(needs_logs, sub(form, mul((double)power, dlog(divisor))), by_horner);
}

#endif
