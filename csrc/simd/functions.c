#include "../tier.h"
#include "normal_quantile.h"

static vec apply(ck_function function, vec x)
{
    vec other;
    switch (function) {
    case CK_EXP: return vexp(x);
    case CK_EXPM1: return exp_with_expm1(x, &other), other;
    case CK_LOG: return vlog(x);
    case CK_LOG_FROM_ZERO: return vlog_from_zero(x);
    case CK_NORMAL_QUANTILE: return normal_quantile(x);
    default: return vlog1p(x, &other);
    }
}

void TIERED(apply_function)(ck_function function, const double *x, int64_t n, double *out)
{
    for (int64_t i = 0; i < n; i += LANES) {
        store(out + i, n - i, apply(function, load(x + i, n - i, 0.5)));
    }
}
