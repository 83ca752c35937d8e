/* Nothing but multiply-adds on registers: the most arithmetic that one core can do. */
#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
/* Enough independent chains to hide the latency on every port. */
#define CHAINS 12

typedef double vec __attribute__((vector_size(8 * LANES)));

static volatile double factor = 0.999;

/* Returns how many it did. */
double multiply_adds(int64_t turns)
{
    vec x[CHAINS], sum = {0};
    const vec a = factor + sum, b = 1 - a;
    for (int i = 0; i < CHAINS; i++) x[i] = a * (double)i;
    for (int64_t turn = 0; turn < turns; turn++) {
#pragma GCC unroll 12
        for (int i = 0; i < CHAINS; i++) x[i] = x[i] * a + b;
    }
    for (int i = 0; i < CHAINS; i++) sum += x[i];
    volatile vec kept = sum;
    (void)kept;
    return (double)turns * CHAINS * LANES;
}
