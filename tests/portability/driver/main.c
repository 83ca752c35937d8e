/* Prints one line for each result: the tier, a name, a tolerance, and values spread over it. */
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"

#define MOST_BLOCKS 8192
#define MOST_PRINTED 40

static void *blocks[MOST_BLOCKS];
static int n_blocks;
static uint64_t state;

void check(ck_status status, const char *call)
{
    if (status == CK_OK) return;
    fprintf(stderr, "status %d from %s\n", (int)status, call);
    exit(1);
}

void *zeroed(int64_t bytes)
{
    void *block = n_blocks < MOST_BLOCKS ? calloc((size_t)bytes + 1, 1) : NULL;
    check(block == NULL ? CK_NO_MEMORY : CK_OK, "calloc");
    return blocks[n_blocks++] = block;
}

static int32_t next_below(uint64_t *from, int64_t limit)
{
    *from = *from * 6364136223846793005u + 1442695040888963407u;
    return (int32_t)((*from >> 33) % (uint64_t)limit);
}

int32_t below(int64_t limit) { return next_below(&state, limit); }

/* They depend on the arguments alone, since compilers differ in the order of a call's arguments. */
double *uniforms(int64_t count, double low, double high)
{
    uint64_t own = (uint64_t)(count + llround(1000 * low) + llround(7000 * high));
    double *values = NEW(double, count);
    for (int64_t i = 0; i < count; i++) {
        values[i] = fma((next_below(&own, 1 << 30) + 0.5) / (1 << 30), high - low, low);
    }
    return values;
}

/* The last number covers the values that are not printed. */
void report(const char *name, const double *values, int64_t count, double tolerance)
{
    double total = 0;
    printf("%s\t%s\t%g", ck_active_tier(), name, tolerance);
    for (int64_t i = 0; i < count; i++) {
        if (i % (1 + count / MOST_PRINTED) == 0) printf("\t%.17g", values[i]);
        total += fabs(values[i]) * (double)(1 + i % 8);
    }
    printf("\t%.17g\n", total / (double)count);
}

int main(void)
{
    CHECK(ck_guard_forks(0));
    ck_set_serial(0);
    ck_limit_default_threads(0);
    fprintf(stderr, "OpenMP: %d, threads: %d\n", ck_has_openmp(), ck_thread_count());
    for (int tier = 0; ck_tier_name(tier) != NULL; tier++) {
        CHECK(ck_select_tier(ck_tier_name(tier)));
        state = 1;
        run_tables(), run_mixtures(), run_copulas(), run_images();
        while (n_blocks > 0) free(blocks[--n_blocks]);
    }
    return 0;
}
