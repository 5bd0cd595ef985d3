/* From a hop to each feature: filter, m'Qm, window mean, log.
 *
 * One energy a hop and feature is kept in a ring, so that no running sum can drift.
 */
#include <math.h>

#include "rolandic_stages.h"

static void measure(rolandic_decoder *decoder, const rolandic_bank *bank, float *state,
                    float *powers) {
    const int32_t n = decoder->model->n_electrodes;
    int32_t rows = decoder->model->hop_samples;
    float *first = decoder->scratch[0], *second = decoder->scratch[1];
    if (!bank->filters_first) {
        rolandic_multiply(first, view(decoder->hop, rows, n), bank->spatial, bank->n_signals);
        rows = rolandic_run_filter(first, bank->filter, state, first, rows, bank->n_signals);
    } else {
        float *filtered = decoder->whitener ? first : second;
        rows = rolandic_run_filter(filtered, bank->filter, state, decoder->hop, rows, n);
        /* W comes after the filter: before it, each change would splash hum into the band. */
        if (decoder->whitener) {
            rolandic_multiply(second, view(filtered, rows, n), decoder->whitener, n);
        }
        rolandic_multiply(first, view(second, rows, n), bank->spatial, bank->n_signals);
    }
    rolandic_energies(second, first, rows, bank->n_signals);
    for (int32_t i = 0; i < bank->n_signals; i++) powers[bank->owners[i]] += second[i];
}

void rolandic_add_powers(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    if (++decoder->power_slot == model->n_slots) decoder->power_slot = 0;
    float *powers = decoder->powers + decoder->power_slot * model->n_features;
    float *state = decoder->filter_states;
    clear(powers, model->n_features);
    for (int32_t i = 0; i < model->n_banks; i++) {
        measure(decoder, &model->banks[i], state, powers);
        state += model->banks[i].filter->state_floats;
    }
}

static float mean_power(const rolandic_decoder *decoder, int32_t feature) {
    const rolandic_model *model = decoder->model;
    const rolandic_window *window = &model->windows[feature];
    float sum = 0;
    for (int32_t i = 0, slot = decoder->power_slot; i < window->n_hops; i++) {
        if (slot < 0) slot += model->n_slots;
        sum += decoder->powers[slot * model->n_features + feature];
        slot -= window->stride_hops;
    }
    return sum * window->scale;
}

bool rolandic_update_features(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    for (int32_t i = 0; i < model->n_features; i++) {
        decoder->features[i] = logf(mean_power(decoder, i) + model->power_floor);
        if (decoder->stand_in) decoder->features[i] += decoder->stand_in->feature_offsets[i];
    }
    return isfinite(sum_of(decoder->features, model->n_features));
}
