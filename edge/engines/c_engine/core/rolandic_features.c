/* From a hop to each feature: filter, m'Qm, window mean, log.
 *
 * One energy a hop and feature is kept in a ring, so that no running sum can drift.
 */
#include <math.h>

#include "rolandic_stages.h"

/* Leaves the hop in scratch[1], whitened if the model adapts. Returns its rows. */
static int32_t filter_electrodes(rolandic_decoder *decoder, int32_t index, float *state) {
    const rolandic_model *model = decoder->model;
    const rolandic_adaptation *rule = model->adaptation;
    const int32_t rows =
        rolandic_run_filter(decoder->scratch[rule ? 0 : 1], model->banks[index].filter, state,
                            decoder->hop, model->hop_samples, model->n_electrodes);
    /* W comes after the filter: before it, each change would splash hum into the band. */
    if (rule) rolandic_whiten(decoder, rule->per_band ? index : 0);
    return rows;
}

static void measure(rolandic_decoder *decoder, int32_t index, float *state, float *powers,
                    bool follows) {
    const rolandic_bank *bank = &decoder->model->banks[index];
    const int32_t n = decoder->model->n_electrodes;
    int32_t rows = decoder->model->hop_samples;
    float *signals = decoder->scratch[0], raw_energy = 0;
    if (bank->filters_first) {
        rows = filter_electrodes(decoder, index, state);
        if (follows) raw_energy = rolandic_raw_energy(decoder);
        rolandic_multiply(signals, view(decoder->scratch[1], rows, n), bank->spatial,
                          bank->n_signals);
    } else {
        rolandic_multiply(signals, view(decoder->hop, rows, n), bank->spatial, bank->n_signals);
        rows = rolandic_run_filter(signals, bank->filter, state, signals, rows, bank->n_signals);
    }
    rolandic_energies(signals, signals, rows, bank->n_signals);
    for (int32_t i = 0; i < bank->n_signals; i++) powers[bank->owners[i]] += signals[i];
    if (follows) rolandic_follow(decoder, index, raw_energy);
}

void rolandic_add_powers(rolandic_decoder *decoder, bool follows) {
    const rolandic_model *model = decoder->model;
    if (++decoder->power_slot == model->n_slots) decoder->power_slot = 0;
    float *powers = decoder->powers + decoder->power_slot * model->n_features;
    float *state = decoder->filter_states;
    clear(powers, model->n_features);
    for (int32_t i = 0; i < model->n_banks; i++) {
        measure(decoder, i, state, powers, follows);
        state += model->banks[i].filter->state_floats;
    }
}

/* Of the newest `filled_hops` alone, while the window is not yet full. */
static float mean_power(const rolandic_decoder *decoder, int32_t feature) {
    const rolandic_model *model = decoder->model;
    const rolandic_window *window = &model->windows[feature];
    const int32_t filled = (decoder->filled_hops - window->reach_hops) / window->stride_hops + 1;
    const int32_t count = filled < window->n_hops ? filled : window->n_hops;
    float sum = 0;
    for (int32_t i = 0, slot = decoder->power_slot; i < count; i++) {
        if (slot < 0) slot += model->n_slots;
        sum += decoder->powers[slot * model->n_features + feature];
        slot -= window->stride_hops;
    }
    return sum * window->scale / (float)count;
}

bool rolandic_update_features(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    for (int32_t i = 0; i < model->n_features; i++) {
        decoder->features[i] = logf(mean_power(decoder, i) + model->power_floor);
        if (decoder->stand_in) decoder->features[i] += decoder->stand_in->feature_offsets[i];
    }
    return isfinite(sum_of(decoder->features, model->n_features));
}
