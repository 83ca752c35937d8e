/* Elementary functions, levels, ranks, k-means and the margins of clusters. */
#include "driver.h"

static void functions(void)
{
    const char *names[] = {"exp", "expm1", "log", "log from zero", "log1p", "normal quantile"};
    double *out = NEW(double, N);
    for (ck_function f = CK_EXP; f <= CK_NORMAL_QUANTILE; f++) {
        const double most = f == CK_NORMAL_QUANTILE ? 1 : 30;
        ck_apply_function(f, uniforms(N, f <= CK_EXPM1 ? -30 : 0, most), N, out);
        report(names[f], out, N, DOUBLE);
    }
}

static void levels(void)
{
    uint8_t *rows = NEW(uint8_t, 3 * N), *distinct = NEW(uint8_t, 3 * N);
    int32_t *found = NEW(int32_t, 2 * N);
    int64_t n_distinct, *keys = NEW(int64_t, N);
    for (int64_t i = 0; i < 3 * N; i++) rows[i] = (uint8_t)below(20);
    CHECK(ck_distinct_rows(rows, N, 3, found, distinct, &n_distinct));
    for (int64_t i = 0; i < N; i++) keys[i] = n_distinct + distinct[3 * found[i] + 1];
    REPORT("distinct rows", keys, N, EXACT);

    const double starts[] = {0, 0.1, 0.15, 0.6, 0.9};
    CHECK(ck_find_levels(starts, 5, (const char *)uniforms(2 * N, 0, 1), 2 * N, 8, found));
    REPORT("find levels", found, 2 * N, EXACT);

    const ck_packing packing = {2, (const int64_t[]){3, 31}};
    CHECK(ck_pack_rows(&packing, found, N, keys));
    REPORT("pack rows", keys, N, EXACT);
    const int64_t n_runs = ck_count_runs(keys, N);
    double *lengths = NEW(double, n_runs);
    CHECK(ck_unpack_runs(&packing, keys, N, n_runs, found, lengths));
    REPORT("unpacked rows", found, 2 * n_runs, EXACT);
    report("run lengths", lengths, n_runs, EXACT);
}

static void ranks(void)
{
    int64_t *order = NEW(int64_t, N);
    int32_t *first = NEW(int32_t, N), *second = NEW(int32_t, N);
    double *out = NEW(double, N), *rising = NEW(double, 120);
    for (int32_t i = 0; i < N; i++) order[i] = i, first[i] = i / 3, second[i] = below(500);
    CHECK(ck_concordance(&(ck_ranked_pair){N, order, first, second, uniforms(N, 1, 2)}, out));
    report("concordance", out, N, DOUBLE);

    for (int i = 0; i < 120; i++) order[i] = 29 - i % 30, rising[i] = i % 30 / (1 + i / 30);
    const ck_sorted_rows clusters = {2, 30, rising, order}, others = {2, 30, rising + 60, order};
    CHECK(ck_pooled_ranks(&clusters, &others, 0.5, out));
    report("pooled ranks", out, 240, DOUBLE);

    for (int takes_minima = 0; takes_minima < 2; takes_minima++) {
        CHECK(
            ck_pair_sums(uniforms(3 * N, 0, 1), 3, N, uniforms(150, 0, 1), 50, takes_minima, out));
        report("pair sums", out, 50, DOUBLE);
    }
}

static void kmeans(void)
{
    double *columns = uniforms(3 * N, 0, 1), *distances = NEW(double, N);
    int32_t *labels = NEW(int32_t, N);
    ck_nearest_centers(&(ck_centers){5, 3, uniforms(15, 0, 1)}, columns, N, labels, distances);
    report("nearest centres", distances, N, DOUBLE);
    const ck_kmeans job = {N, 3, 5, 3, 6, columns, uniforms(N, 1, 2), uniforms(15, 0, 1)};
    CHECK(ck_kmeans_labels(&job, labels));
    REPORT("k-means", labels, N, EXACT);
}

static void distributions(void)
{
    double *logs = NEW(double, 2 * N), *cdf = NEW(double, 2 * N), *values = uniforms(N, 0, 1);
    for (int is_beta = 0; is_beta < 2; is_beta++) {
        const double betas[] = {2, 3, -2.4849066497880004, 0.5, 0.5, 1.1447298858494002};
        const double gammas[] = {2, 0.03, 0, 0.5, 0.2, 0.5723649429247001};
        CHECK(ck_law_values(&(ck_laws){is_beta, 2, 1, is_beta ? betas : gammas}, values, N, logs,
                            cdf));
        report("law's density", logs, 2 * N, DOUBLE), report("law's CDF", cdf, 2 * N, DOUBLE);
    }
    values[7] = NAN;
    const ck_units units = {3, values, (const int64_t[]){0, 33, 900, N}};
    for (int smooths = 0; smooths < 2; smooths++) {
        CHECK(ck_cdf_readings(&units, uniforms(4, 0, 1), 4, smooths, cdf));
        report("CDF readings", cdf, 12, DOUBLE);
    }
}

void run_tables(void) { functions(), levels(), ranks(), kmeans(), distributions(); }
