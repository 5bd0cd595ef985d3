/* The filtered half of the gate: artefacts, and adaptation to what is left.
 *
 * A matrix W follows the signal until Wm is white. With S the covariance of Wm in a hop, and s its
 * mean eigenvalue,
 *
 *     W <- s^(-rate/2) (I + shape_rate/2 (I - S/s) + symmetry_rate (W' - W)/|W|) W.
 *
 * `whitener` holds W', since signals are rows.
 */
#include <math.h>

#include "rolandic_stages.h"

static float clamp(float value, float low, float high) {
    return value < low ? low : value > high ? high : value;
}

static float trace(const float *matrix, int32_t n) {
    float sum = 0;
    for (int32_t e = 0; e < n; e++) sum += matrix[e * padded(n) + e];
    return sum;
}

/* A dead electrode's row and column are zero, and stay so. */
static void add_to_diagonal(const rolandic_decoder *decoder, float *matrix, float value) {
    const int32_t n = decoder->model->n_electrodes;
    for (int32_t e = 0; e < n; e++) {
        if (e != decoder->decision.dead_electrode) matrix[e * padded(n) + e] += value;
    }
}

void rolandic_reset_whitener(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    clear(decoder->whitener, model->n_electrodes * padded(model->n_electrodes));
    clear(decoder->whitener_rest, model->n_electrodes * padded(model->n_electrodes));
    clear(decoder->stray, model->n_electrodes * padded(model->n_electrodes));
    add_to_diagonal(decoder, decoder->whitener, 1);
    decoder->hops_seen = 0;
    decoder->skipped_hops = 0;
    for (int32_t i = 0; i < model->n_classes; i++) decoder->lead[i] = 1 / (float)model->n_classes;
}

void rolandic_filter_band(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    rolandic_run_filter(decoder->scratch[0], model->gate->band, decoder->gate_state, decoder->hop,
                        model->hop_samples, model->n_electrodes);
}

void rolandic_whiten_band(rolandic_decoder *decoder) {
    const int32_t rows = decoder->model->hop_samples, n = decoder->model->n_electrodes;
    const rolandic_view band = view(decoder->scratch[0], rows, n);
    rolandic_multiply(decoder->scratch[1], band, decoder->whitener, n);
}

bool rolandic_is_too_loud(rolandic_decoder *decoder, const float *signals) {
    const rolandic_model *model = decoder->model;
    rolandic_energies(decoder->energies, signals, model->hop_samples, model->n_electrodes);
    for (int32_t e = 0; e < model->n_electrodes; e++) {
        if (decoder->energies[e] > model->gate->artefact_energies[e]) return true;
    }
    return false;
}

/* Below 1 during a long run of one class, which W must not mistake for the centre. */
static float learning_pace(const rolandic_decoder *decoder) {
    const rolandic_adaptation *rule = decoder->model->adaptation;
    const int32_t n_classes = decoder->model->n_classes;
    if (decoder->hops_seen < (float)rule->memory_hops / 2) return 1;
    const float top = decoder->lead[index_of_largest(decoder->lead, n_classes)];
    const float lead = (top * (float)n_classes - 1) / (float)(n_classes - 1);
    const float pace = (rule->lead_held - lead) / (rule->lead_held - rule->lead_free);
    return clamp(pace, rule->held_pace, 1);
}

/* S, not divided by the hop's length, into scratch[0]. Returns |W|. */
static float measure_covariance(rolandic_decoder *decoder, float n_alive) {
    const int32_t rows = decoder->model->hop_samples, n = decoder->model->n_electrodes;
    float *first = decoder->scratch[0], *second = decoder->scratch[1];
    rolandic_energies(decoder->energies, first, rows, n);
    const float noise =
        decoder->model->adaptation->noise_floor * sum_of(decoder->energies, n) / n_alive;
    rolandic_multiply(first, transposed(view(second, rows, n)), second, n);
    rolandic_multiply(second, transposed(view(decoder->whitener, n, n)), decoder->whitener, n);
    for (int32_t row = 0; row < n * padded(n); row += padded(n)) {
        for (int32_t at = row; at < row + n; at += LANES) {
            store(first + at, load(first + at) + splat(noise) * load(second + at));
        }
    }
    return sqrtf(trace(second, n));
}

/* The sum of squares of the running mean of S/s - I + I log s, once W has settled. S is in
 * scratch[0]. It tells a shift of the cap from imagery, which moves the signal far less. */
static float track_stray(rolandic_decoder *decoder, float energy, float log_power) {
    const rolandic_adaptation *rule = decoder->model->adaptation;
    const int32_t n = decoder->model->n_electrodes, size = n * padded(n);
    float *stray = decoder->stray;
    if (decoder->hops_seen < (float)rule->memory_hops / 2) {
        clear(stray, size);
        return 0;
    }
    const lanes kept = splat(1 - rule->lead_rate), added = splat(rule->lead_rate / energy);
    for (int32_t at = 0; at < size; at += LANES) {
        store(stray + at, kept * load(stray + at) + added * load(decoder->scratch[0] + at));
    }
    add_to_diagonal(decoder, stray, rule->lead_rate * (log_power - 1));
    rolandic_energies(decoder->energies, stray, n, n);
    return sum_of(decoder->energies, n);
}

/* W <- gain * (W + change). Electrodes that are nearly alike make W's entries large and opposed,
 * and a minute's rounding would add up to a part in a thousand. So a small move carries what
 * rounding lost into the next hop, as in Kahan's summation. */
static void move_whitener(rolandic_decoder *decoder, const float *change, float gain) {
    const int32_t n = decoder->model->n_electrodes;
    const float leap = fabsf(gain - 1) > 0.1f ? gain : 1, creep = gain / leap - 1;
    for (int32_t row = 0; row < n * padded(n); row += padded(n)) {
        for (int32_t at = row; at < row + n; at += LANES) {
            const lanes before = splat(leap) * load(decoder->whitener + at);
            const lanes owed = load(change + at) + load(decoder->whitener_rest + at);
            const lanes move = splat(creep) * before + splat(gain) * owed, after = before + move;
            store(decoder->whitener + at, after);
            store(decoder->whitener_rest + at, move - (after - before));
        }
    }
}

void rolandic_learn(rolandic_decoder *decoder) {
    const rolandic_adaptation *rule = decoder->model->adaptation;
    const int32_t n = decoder->model->n_electrodes, stride = padded(n);
    const float n_alive = (float)(decoder->stand_in ? n - 1 : n), memory = (float)rule->memory_hops;
    float *whitener = decoder->whitener, *step = decoder->scratch[0], *change = decoder->scratch[1];

    const float turn = rule->symmetry_rate / measure_covariance(decoder, n_alive);
    const float energy = trace(step, n) / n_alive;
    if (!(energy > 0) || !isfinite(energy)) return;
    const float pace = learning_pace(decoder);
    const float rate = pace * clamp(2 / (decoder->hops_seen + 2), 1 / memory, 1);
    const float shape_rate = clamp(rate, 0, 1 / n_alive), shrink = shape_rate / 2 / energy;
    const float log_power = logf(energy / (float)decoder->model->hop_samples);
    const bool has_strayed = track_stray(decoder, energy, log_power) > rule->stray_limit * n_alive;

    /* The bracket less I, transposed: beside 1, a slow rate would be lost to rounding. */
    for (int32_t i = 0; i < n; i++) {
        for (int32_t j = 0; j < n; j++) {
            const float asymmetry = whitener[j * stride + i] - whitener[i * stride + j];
            step[i * stride + j] = turn * asymmetry - shrink * step[i * stride + j];
        }
    }
    add_to_diagonal(decoder, step, shape_rate / 2);
    rolandic_multiply(change, view(whitener, n, n), step, n);

    move_whitener(decoder, change, expf(-rate / 2 * log_power));
    decoder->hops_seen = clamp(decoder->hops_seen + pace, 0, 2 * memory);
    if (has_strayed && pace < 1) decoder->hops_seen = (float)rule->grace_hops;
    if (decoder->skipped_hops > 0) decoder->skipped_hops--;
}

/* Pass over an artefact. One that outlasts two memories is the new normal. */
static void skip(rolandic_decoder *decoder) {
    if (++decoder->skipped_hops < 2 * decoder->model->adaptation->memory_hops) return;
    decoder->skipped_hops = 0;
    decoder->hops_seen = 0;
}

bool rolandic_watch(rolandic_decoder *decoder) {
    const rolandic_gate *gate = decoder->model->gate;
    const rolandic_adaptation *rule = decoder->model->adaptation;
    rolandic_filter_band(decoder);
    if (decoder->age_hops < gate->settle_hops) return false;
    if (rule) rolandic_whiten_band(decoder);
    if (decoder->spoilt_hops > 0) decoder->spoilt_hops--;
    if (!rule || decoder->hops_seen >= (float)rule->grace_hops) {
        const float *signals = decoder->scratch[rule ? 1 : 0];
        if (rolandic_is_too_loud(decoder, signals)) decoder->spoilt_hops = gate->span_hops;
    }
    if (rule && decoder->spoilt_hops > 0) {
        skip(decoder);
    } else if (rule) {
        rolandic_learn(decoder);
    }
    return decoder->spoilt_hops > 0;
}

void rolandic_note_scores(rolandic_decoder *decoder) {
    const float rate = decoder->model->adaptation->lead_rate;
    for (int32_t i = 0; i < decoder->model->n_classes; i++) {
        decoder->lead[i] += rate * (decoder->smoothed[i] - decoder->lead[i]);
    }
}

bool rolandic_save_adaptation(const rolandic_decoder *decoder, float *saved) {
    const int32_t n = decoder->model->n_electrodes;
    if (!decoder->whitener || decoder->stand_in) return false;
    for (int32_t i = 0; i < n * n; i++) saved[i] = decoder->whitener[i % n * padded(n) + i / n];
    saved[n * n] = decoder->hops_seen;
    return true;
}

bool rolandic_load_adaptation(rolandic_decoder *decoder, const float *saved) {
    const int32_t n = decoder->model->n_electrodes;
    if (!decoder->whitener || decoder->stand_in) return false;
    float size = 0;
    for (int32_t i = 0; i < n * n; i++) size += fabsf(saved[i]);
    if (!(size > 0 && saved[n * n] >= 0) || !isfinite(size + saved[n * n])) return false;
    for (int32_t i = 0; i < n * n; i++) decoder->whitener[i % n * padded(n) + i / n] = saved[i];
    clear(decoder->whitener_rest, n * padded(n));
    decoder->hops_seen = saved[n * n];
    return true;
}
