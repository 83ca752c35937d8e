#include "../tier.h"
#include "vector_math.h"

void TIERED(apply_function)(ck_function function, const double *x, int64_t n, double *out)
{
    for (int64_t i = 0; i < n; i += LANES) {
        const vec at = load(x + i, n - i, 1);
        vec unused;
        store(out + i, n - i,
              function == CK_EXP   ? vexp(at)
              : function == CK_LOG ? vlog(at)
                                   : vlog1p(at, &unused));
    }
}
