/* One hop, from raw samples to a decision. */
#include <math.h>

#include "rolandic_stages.h"

/* Averages of a score of zero would decay into denormal numbers. */
#define SCORE_FLOOR 1e-24f

typedef struct {
    float *memory;
    size_t size, used;
} arena;

/* NULL once the memory has run out. */
static float *take(arena *from, int32_t count) {
    const size_t start = from->used;
    from->used += (size_t)padded(count);
    return from->used <= from->size ? from->memory + start : NULL;
}

static int32_t bank_state_floats(const rolandic_model *model) {
    int32_t total = 0;
    for (int32_t i = 0; i < model->n_banks; i++) total += model->banks[i].filter->state_floats;
    return total;
}

static void share_out(rolandic_decoder *decoder, arena *memory) {
    const rolandic_model *model = decoder->model;
    const int32_t n = model->n_electrodes;
    decoder->scratch[0] = take(memory, model->scratch_floats);
    decoder->scratch[1] = take(memory, model->scratch_floats);
    decoder->energies = take(memory, n);
    decoder->hop = take(memory, model->hop_samples * padded(n));
    decoder->previous = take(memory, 2 * padded(n));
    decoder->faults = (unsigned char *)take(memory, padded(n) / 4);
    decoder->gate_state = take(memory, model->gate->band->state_floats);
    decoder->filter_states = take(memory, bank_state_floats(model));
    decoder->powers = take(memory, model->n_slots * model->n_features);
    decoder->features = take(memory, model->n_features);
    decoder->scores = take(memory, model->n_classes);
    decoder->smoothed = take(memory, model->n_classes);
    if (model->adaptation) {
        decoder->whitener = take(memory, n * padded(n));
        decoder->whitener_rest = take(memory, n * padded(n));
        decoder->stray = take(memory, n * padded(n));
        decoder->lead = take(memory, model->n_classes);
    }
    if (model->art) {
        decoder->activations = take(memory, model->art->n_rules);
        decoder->votes = take(memory, model->art->vote_hops * model->n_classes);
    }
}

static void withhold_label(rolandic_decoder *decoder, rolandic_state state) {
    decoder->decision.state = state;
    decoder->decision.label = ROLANDIC_NONE;
}

static void restart(rolandic_decoder *decoder, rolandic_state cause) {
    decoder->filled_samples = decoder->age_hops = decoder->spoilt_hops = 0;
    decoder->remembers = false;
    clear(decoder->gate_state, decoder->model->gate->band->state_floats);
    clear(decoder->filter_states, bank_state_floats(decoder->model));
    decoder->decision.scores = NULL;
    withhold_label(decoder, cause);
}

bool rolandic_init(rolandic_decoder *decoder, const rolandic_model *model, float *memory,
                   size_t n_floats) {
    arena free_space = {memory, n_floats, 0};
    *decoder = (rolandic_decoder){.model = model, .suspect = ROLANDIC_NONE};
    share_out(decoder, &free_space);
    if (free_space.used > n_floats) return false;
    memset(memory, 0, free_space.used * sizeof *memory);
    decoder->decision.features = decoder->features;
    decoder->decision.dead_electrode = ROLANDIC_NONE;
    if (model->adaptation) rolandic_reset_whitener(decoder);
    restart(decoder, ROLANDIC_WARMUP);
    return true;
}

static void smooth(rolandic_decoder *decoder) {
    const float rate = decoder->remembers ? decoder->model->smoothing_rate : 1;
    for (int32_t i = 0; i < decoder->model->n_classes; i++) {
        const float score = decoder->scores[i], before = decoder->smoothed[i];
        const float after = rate == 1 ? score : before + rate * (score - before);
        decoder->smoothed[i] = after > SCORE_FLOOR ? after : SCORE_FLOOR;
    }
    decoder->remembers = true;
    decoder->decision.scores = decoder->smoothed;
}

static void choose_label(rolandic_decoder *decoder) {
    const rolandic_model *model = decoder->model;
    const int32_t best = index_of_largest(decoder->smoothed, model->n_classes);
    const bool is_held = best == decoder->decision.label;
    if (decoder->smoothed[best] < (is_held ? model->hold_confidence : model->min_confidence)) {
        withhold_label(decoder, ROLANDIC_UNCERTAIN);
        return;
    }
    decoder->decision.label = best;
    decoder->decision.state = decoder->stand_in ? ROLANDIC_DEGRADED : ROLANDIC_OK;
}

static void decide(rolandic_decoder *decoder, bool is_spoilt) {
    const bool is_outlier = rolandic_classify(decoder);
    if (!isfinite(sum_of(decoder->scores, decoder->model->n_classes))) {
        restart(decoder, ROLANDIC_NAN);
        return;
    }
    smooth(decoder);
    if (is_spoilt) {
        decoder->remembers = false;
        withhold_label(decoder, ROLANDIC_ARTEFACT);
        return;
    }
    if (decoder->whitener) rolandic_note_scores(decoder);
    if (is_outlier) {
        withhold_label(decoder, ROLANDIC_OUTLIER);
    } else {
        choose_label(decoder);
    }
}

static void run_hop(rolandic_decoder *decoder) {
    const rolandic_gate *gate = decoder->model->gate;
    const int32_t warmup_hops = gate->settle_hops + gate->span_hops;
    const rolandic_state fault = rolandic_check_contact(decoder);
    if (fault != ROLANDIC_OK) {
        /* Warm-up here means that an electrode was given up, or taken back. */
        if (fault == ROLANDIC_WARMUP && decoder->whitener) rolandic_reset_whitener(decoder);
        restart(decoder, fault);
        return;
    }
    if (decoder->age_hops < warmup_hops) decoder->age_hops++;
    rolandic_add_powers(decoder);
    const bool is_spoilt = rolandic_watch(decoder);
    if (decoder->age_hops < warmup_hops) return; /* The decision is still the restart's. */
    if (rolandic_update_features(decoder)) {
        decide(decoder, is_spoilt);
    } else {
        restart(decoder, ROLANDIC_NAN);
    }
}

static bool run_if_full(rolandic_decoder *decoder) {
    if (decoder->filled_samples < decoder->model->hop_samples) return false;
    run_hop(decoder);
    return true;
}

bool rolandic_push_uv(rolandic_decoder *decoder, const double *sample_uv) {
    rolandic_take_uv(decoder, sample_uv);
    return run_if_full(decoder);
}

bool rolandic_push_counts(rolandic_decoder *decoder, const int32_t *counts, float uv_per_count) {
    rolandic_take_counts(decoder, counts, uv_per_count);
    return run_if_full(decoder);
}

void rolandic_mark_gap(rolandic_decoder *decoder) { restart(decoder, ROLANDIC_GAP); }

const char *rolandic_state_name(rolandic_state state) {
    static const char names[][10] = {
        [ROLANDIC_OK] = "ok",
        [ROLANDIC_DEGRADED] = "degraded",
        [ROLANDIC_UNCERTAIN] = "uncertain",
        [ROLANDIC_OUTLIER] = "outlier",
        [ROLANDIC_ARTEFACT] = "artefact",
        [ROLANDIC_WARMUP] = "warmup",
        [ROLANDIC_GAP] = "gap",
        [ROLANDIC_NAN] = "nan",
        [ROLANDIC_RAILED] = "railed",
        [ROLANDIC_FLAT] = "flat",
    };
    return (size_t)state < sizeof names / sizeof *names ? names[state] : "";
}
