/* Calls every kernel on fixed inputs and prints the results, so that platforms can be compared. */
#ifndef DRIVER_H
#define DRIVER_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "copulas.h"
#include "pixels.h"
#include "planes.h"
#include "solvers/solvers.h"

/* How closely two platforms must agree: in double precision, in single, and after a search. */
#define EXACT 0
#define DOUBLE 1e-11
#define SINGLE 1e-4
#define SEARCH 1e-6

/* No multiple of any vector, and enough to start threads. */
#define N 20011

#define NEW(type, count) ((type *)zeroed((int64_t)sizeof(type) * (count)))
#define CHECK(call) check(call, #call)
#define REPORT(name, values, count, tolerance)                                                     \
    do {                                                                                           \
        double *copy = NEW(double, count);                                                         \
        for (int64_t at = 0; at < (count); at++) copy[at] = (double)(values)[at];                  \
        report(name, copy, count, tolerance);                                                      \
    } while (0)

void *zeroed(int64_t bytes); /* it lasts until the tier is done */
void check(ck_status status, const char *call);
void report(const char *name, const double *values, int64_t count, double tolerance);

/* Random numbers that are the same to the bit on every platform. */
int32_t below(int64_t limit);
double *uniforms(int64_t count, double low, double high);

ck_mixture prepared(int64_t n_components, int64_t dim, const double *weights, const double *means,
                    const double *factors, const double *df);

void run_tables(void);
void run_mixtures(void);
void run_copulas(void);
void run_images(void);

#endif
