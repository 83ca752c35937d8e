/* A Student component is a normal one whose precision is scaled by a gamma variable. */
#ifndef CK_SCALE_RULES_H
#define CK_SCALE_RULES_H

#include "copulakit.h"

#define CK_MOST_SCALE_NODES 16

/* For a component of which some columns are thin. Every slope is a derivative by df. */
typedef struct {
    double log_peak, log_peak_slope; /* of those columns' density, over the normal's */
    struct {
        double root, log_slope;          /* the root of the scale over its mean; d log(scale) */
        double log_weight, weight_slope; /* d log(weight) */
    } nodes[CK_MOST_SCALE_NODES];
} ck_scale_rule;

/* More columns say more about the scale, so the nodes must lie closer. */
static inline int ck_scale_node_count(int64_t dim) { return dim <= 3 ? 8 : dim <= 10 ? 12 : 16; }

/* Returns a rule for each component and each number of open columns up to `most_open`, which the
 * caller frees; or NULL if there is no memory. */
ck_scale_rule *ck_scale_rules(const ck_mixture *mixture, int64_t most_open);

#endif
