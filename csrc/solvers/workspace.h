/* A mixture that owns its arrays, with room for one evaluation of the likelihood. */
#ifndef CK_WORKSPACE_H
#define CK_WORKSPACE_H

#include "solvers.h"

typedef struct {
    ck_mixture mixture;
    ck_parameters parameters;
    double *moments, *margin_gradient;
} workspace;

/* Copies the parameters of `like`. Close it even if this fails. */
ck_status ck_open_workspace(const ck_mixture *like, workspace *w);
void ck_close_workspace(workspace *w);

void ck_copy_parameters(const ck_mixture *from, ck_parameters *to);

/* Prepares the mixture, and writes its value less the prior's penalty: minus infinity if the
 * mixture has collapsed or the value is not finite. */
ck_status ck_evaluate_workspace(const ck_likelihood *likelihood, const ck_mixture_family *family,
                                int with_gradient, workspace *w, double *value);

#endif
