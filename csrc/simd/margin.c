/* The CDF, log-density and quantile function of one column of a mixture. */
#include "../tier.h"
#include "quantile.h"

#define VALUES_PER_TASK 2048

typedef struct {
    const ck_mixture *mixture;
    int64_t column, n;
    ck_margin_function function;
    const double *x;
    double *out;
} margin_job;

static void margin_task(const void *context, int64_t index, void *scratch)
{
    const margin_job *job = context;
    const int64_t start = index * VALUES_PER_TASK, n = min_index(VALUES_PER_TASK, job->n - start);
    const double *x = job->x + start;
    double *out = job->out + start;
    if (job->function == CK_QUANTILE) {
        quantiles(job->mixture, job->column, x, n, out, scratch);
        return;
    }
    const margin m = margin_of(job->mixture, job->column, scratch);
    for (int64_t i = 0; i < n; i += LANES) {
        const vec z = load(x + i, n - i, 0);
        const vec_mask infinite = vabs(z) == INFINITY;
        if (job->function == CK_CDF) {
            const position p = locate(&m, z);
            const vec below = probability(&p, &p.left, &p.right);
            const vec cdf = pick(below > 0.5, 1 - probability(&p, &p.right, &p.left), below);
            store(out + i, n - i, pick(infinite, only(z > 0, splat(1)), cdf));
        } else {
            const vec log_scale = evaluate_kernels(&m, z);
            const vec log_density = log_scale + vlog(scaled_density(&m, log_scale));
            store(out + i, n - i, pick(infinite, splat(-INFINITY), log_density));
        }
    }
}

ck_status TIERED(margin)(const ck_mixture *mixture, int64_t column, ck_margin_function function,
                         const double *x, int64_t n, double *out)
{
    const margin_job job = {mixture, column, n, function, x, out};
    return ck_parallel_for(margin_task, &job, divide_up(n, VALUES_PER_TASK),
                           quantile_bytes(mixture), 100.0 * (double)(n * mixture->n_components));
}
