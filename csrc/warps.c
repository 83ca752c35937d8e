/* Steps 1 and 3 of the likelihood when the margins are warps; copulakit.h describes them. */
#include <math.h>
#include <stdlib.h>

#include "copulakit.h"

static double dot(const double *a, const double *b, int64_t n)
{
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* The sums run outwards from the middle, so that a huge tail costs the bulk no digits. */
void ck_warp_lines(const ck_warps *warps, const double *coefficients, ck_line *lines)
{
    const int64_t B = warps->n_pieces, p = warps->n_terms;
    for (int64_t j = 0; j < warps->dim; j++, lines += B, coefficients += p) {
        const double *widths = warps->widths + j * B, *basis = warps->basis + j * B * p;
        for (int64_t b = 0; b < B; b++) {
            lines[b].log_slope = dot(basis + b * p, coefficients, p);
            lines[b].slope = exp(lines[b].log_slope);
        }
        lines[B / 2].start = 0;
        for (int64_t b = B / 2; b + 1 < B; b++) {
            lines[b + 1].start = lines[b].start + lines[b].slope * widths[b];
        }
        for (int64_t b = B / 2 - 1; b >= 0; b--) {
            lines[b].start = lines[b + 1].start - lines[b].slope * widths[b];
        }
    }
}

void ck_warp_cells(const ck_warps *warps, const ck_line *lines, double *cells)
{
    for (int64_t m = 0; m < warps->n_levels; m++) {
        const ck_line line = lines[warps->pieces[m]];
        const double *span = warps->spans + 2 * m;
        if (!warps->is_wide[m]) {
            cells[2 * m] = line.start + line.slope * span[0];
            cells[2 * m + 1] = line.slope * line.slope * span[1];
            continue;
        }
        for (int edge = 0; edge < 2; edge++) {
            const int is_endless = fabs(span[edge]) >= CK_ENDLESS;
            cells[2 * m + edge] = is_endless ? span[edge] : line.start + line.slope * span[edge];
        }
    }
}

double ck_warp_value(const ck_warps *warps, const ck_line *lines, const double *counts)
{
    double sums[4] = {0}; /* so that an addition need not wait for the one before */
    for (int64_t m = 0; m < warps->n_levels; m++) {
        sums[m % 4] += warps->is_wide[m] ? 0 : counts[m] * lines[warps->pieces[m]].log_slope;
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Adds up, by piece, the derivative by its start and by its own log-slope. */
static void add_by_piece(const ck_warps *warps, const ck_line *lines, const double *counts,
                         const double *cell_slopes, double *by_piece)
{
    for (int64_t m = 0; m < warps->n_levels; m++) {
        const double slope = lines[warps->pieces[m]].slope;
        const double *span = warps->spans + 2 * m, *by = cell_slopes + 2 * m;
        double *sums = by_piece + 2 * warps->pieces[m];
        if (!warps->is_wide[m]) {
            sums[0] += by[0];
            sums[1] += counts[m] + slope * (by[0] * span[0] + 2 * slope * by[1] * span[1]);
            continue;
        }
        for (int edge = 0; edge < 2; edge++) {
            if (fabs(span[edge]) >= CK_ENDLESS) continue;
            sums[0] += by[edge];
            sums[1] += slope * by[edge] * span[edge];
        }
    }
}

ck_status ck_warp_gradient(const ck_warps *warps, const ck_line *lines, const double *counts,
                           const double *cell_slopes, double *gradient)
{
    const int64_t B = warps->n_pieces, p = warps->n_terms;
    double *by_piece = calloc((size_t)(2 * warps->dim * B), sizeof(double));
    if (by_piece == NULL) return CK_NO_MEMORY;
    add_by_piece(warps, lines, counts, cell_slopes, by_piece);

    for (int64_t j = 0; j < warps->dim; j++, lines += B, gradient += p) {
        const double *widths = warps->widths + j * B, *basis = warps->basis + j * B * p;
        double *sums = by_piece + 2 * j * B, outer = 0;
        /* A steeper piece pushes those beyond it away from the middle. */
        for (int64_t b = B - 1; b >= B / 2; b--) {
            sums[2 * b + 1] += outer * lines[b].slope * widths[b];
            outer += sums[2 * b];
        }
        outer = 0;
        for (int64_t b = 0; b < B / 2; b++) {
            outer += sums[2 * b];
            sums[2 * b + 1] -= outer * lines[b].slope * widths[b];
        }
        for (int64_t t = 0; t < p; t++) {
            gradient[t] = 0;
            for (int64_t b = 0; b < B; b++) gradient[t] += sums[2 * b + 1] * basis[b * p + t];
        }
    }
    free(by_piece);
    return CK_OK;
}
