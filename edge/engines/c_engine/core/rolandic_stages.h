/* What the decoder's files share. Applications need only rolandic.h.
 *
 * Signals are matrices with a padded row for each sample, and a column for each signal.
 */
#ifndef ROLANDIC_STAGES_H
#define ROLANDIC_STAGES_H

#include "rolandic.h"
#include "rolandic_lanes.h"

/* rolandic_kernels.c */

/* The left side of a product. Its element (i, k) is values[i * row_step + k * column_step]. */
typedef struct {
    const float *values;
    int32_t rows, columns, row_step, column_step;
} rolandic_view;

static inline rolandic_view view(const float *values, int32_t rows, int32_t columns) {
    return (rolandic_view){values, rows, columns, padded(columns), 1};
}

static inline rolandic_view transposed(rolandic_view a) {
    return (rolandic_view){a.values, a.columns, a.rows, a.column_step, a.row_step};
}

/* out = left * right, where `out` and `right` have `columns` columns. */
void rolandic_multiply(float *out, rolandic_view left, const float *right, int32_t columns);
/* The sum of squares of each column. */
void rolandic_energies(float *out, const float *signals, int32_t rows, int32_t columns);
/* Filter a hop of steps, in place if you wish. Returns the rows written: the hop's, or a bin's 2. */
int32_t rolandic_run_filter(float *out, const rolandic_filter *filter, float *state,
                            const float *steps, int32_t rows, int32_t columns);

/* rolandic_contact.c */

void rolandic_take_uv(rolandic_decoder *decoder, const double *sample_uv);
void rolandic_take_counts(rolandic_decoder *decoder, const int32_t *counts, float uv_per_count);
/* The full hop's fault; or ROLANDIC_OK, and then the steps in `hop` can be filtered. */
rolandic_state rolandic_check_contact(rolandic_decoder *decoder);

/* rolandic_features.c */

void rolandic_add_powers(rolandic_decoder *decoder);
/* False if they are beyond single precision. */
bool rolandic_update_features(rolandic_decoder *decoder);

/* rolandic_monitor.c */

void rolandic_reset_whitener(rolandic_decoder *decoder);
/* The hop in the gate's band, into scratch[0]. */
void rolandic_filter_band(rolandic_decoder *decoder);
/* That hop whitened, into scratch[1]. */
void rolandic_whiten_band(rolandic_decoder *decoder);
bool rolandic_is_too_loud(rolandic_decoder *decoder, const float *signals);
/* Move the whitener towards whitening that hop. */
void rolandic_learn(rolandic_decoder *decoder);
/* All of those in turn. Is an artefact in the features' window? */
bool rolandic_watch(rolandic_decoder *decoder);
void rolandic_note_scores(rolandic_decoder *decoder);

/* rolandic_classifiers.c */

/* From `features` to `scores`. Is the input an outlier? */
bool rolandic_classify(rolandic_decoder *decoder);

static inline int32_t index_of_largest(const float *values, int32_t count) {
    int32_t best = 0;
    for (int32_t i = 1; i < count; i++) {
        if (values[i] > values[best]) best = i;
    }
    return best;
}

static inline float sum_of(const float *values, int32_t count) {
    float sum = 0;
    for (int32_t i = 0; i < count; i++) sum += values[i];
    return sum;
}

#endif
