/* The log t of a gamma variable with shape a and mean 1 has the density exp(-a (e^t - 1 - t)), up
 * to a constant. In x = +-sqrt(2 a (e^t - 1 - t)) that is a normal density times a gentle factor,
 * so the trapezoid rule needs few nodes. Its weights are made to sum to 1, which keeps the boxes
 * of any grid a distribution however coarse the rule is. */
#include "scale_rules.h"

#include <math.h>
#include <stdlib.h>

#include "student.h"

/* The nodes cover x from -REACH to REACH. */
#define REACH 4.0

static double log_scale_at(double x, double shape)
{
    const double excess = x * x / (2 * shape), root = sqrt(2 * excess);
    /* Newton's method on a convex function, from the side on which it cannot overshoot. */
    double t = x > 0 ? log1p(excess + root) : -excess - root, step = 1;
    for (int i = 0; i < 50 && fabs(step) > 1e-9 * fabs(t); i++) {
        const double slope = expm1(t);
        t -= step = (slope - t - excess) / slope;
    }
    return t;
}

static void fill_nodes(double shape, int count, ck_scale_rule *rule)
{
    double total = 0, total_slope = 0;
    for (int i = 0; i < count; i++) {
        const double x = REACH * (2 * i + 1 - count) / count, t = log_scale_at(x, shape);
        const double growth = expm1(t), weight = exp(-0.5 * x * x) * x / growth;
        rule->nodes[i].root = exp(0.5 * t);
        rule->nodes[i].log_slope = -x * x / (4 * shape * shape * growth);
        rule->nodes[i].log_weight = log(weight);
        rule->nodes[i].weight_slope = -(1 + 1 / growth) * rule->nodes[i].log_slope;
        total += weight, total_slope += weight * rule->nodes[i].weight_slope;
    }
    for (int i = 0; i < count; i++) {
        rule->nodes[i].log_weight -= log(total);
        rule->nodes[i].weight_slope -= total_slope / total;
    }
}

ck_scale_rule *ck_scale_rules(const ck_mixture *mixture, int64_t most_open)
{
    const int64_t count = mixture->n_components * (most_open + 1);
    ck_scale_rule *rules = malloc((size_t)count * sizeof(ck_scale_rule));
    for (int64_t i = 0; rules != NULL && i < count; i++) {
        const ck_shape *shape = mixture->shapes + i / (most_open + 1);
        const int64_t n_thin = mixture->dim - i % (most_open + 1);
        rules[i].log_peak = ck_log_peak_over_normal(shape, n_thin, &rules[i].log_peak_slope);
        fill_nodes(0.5 * (shape->df + (double)n_thin), ck_scale_node_count(mixture->dim),
                   rules + i);
    }
    return rules;
}
