/* From each hop's label and evidence to a command. */
#include "rolandic_stages.h"

void rolandic_release_command(rolandic_decoder *decoder) {
    decoder->decision.command = decoder->candidate = ROLANDIC_NONE;
    decoder->dwelt_hops = 0;
    clear(decoder->evidence, decoder->model->n_classes);
}

/* True if the evidence for every class is low, which is a sign of frequent imagery. */
static bool gather_evidence(rolandic_decoder *decoder, float fill) {
    const rolandic_commands *rule = decoder->model->commands;
    float *values = decoder->scratch[0];
    bool is_low = true;
    rolandic_apply_affine(values, rule->detector, decoder->features);
    for (int32_t i = 0; i < decoder->model->n_classes; i++) {
        if (!rule->needs_evidence[i]) continue;
        follow(&decoder->evidence[i], fill * values[i], rule->evidence_rate);
        if (decoder->evidence[i] >= rule->low_evidence) is_low = false;
    }
    return is_low;
}

static float needed_evidence(const rolandic_decoder *decoder, int32_t label) {
    const rolandic_commands *rule = decoder->model->commands;
    const float busyness = clamp(decoder->activity / (rule->busy_share - rule->idle_share), 0, 1);
    const float threshold =
        rule->idle_threshold + busyness * (rule->busy_threshold - rule->idle_threshold);
    return label == decoder->decision.command ? threshold - rule->hysteresis : threshold;
}

void rolandic_choose_command(rolandic_decoder *decoder, float fill) {
    const rolandic_commands *rule = decoder->model->commands;
    int32_t label = decoder->decision.label;
    if (rule->detector) {
        const bool is_low = gather_evidence(decoder, fill);
        if (label != ROLANDIC_NONE && rule->needs_evidence[label] &&
            !(decoder->evidence[label] >= needed_evidence(decoder, label))) {
            label = ROLANDIC_NONE;
        }
        follow(&decoder->activity, (is_low ? 1.0f : 0.0f) - rule->idle_share, rule->activity_rate);
    }
    if (label != decoder->candidate) {
        decoder->candidate = label;
        decoder->dwelt_hops = 0;
        decoder->decision.command = ROLANDIC_NONE;
    } else if (decoder->dwelt_hops < rule->dwell_hops) {
        decoder->dwelt_hops++;
    }
    if (label != decoder->decision.command && decoder->dwelt_hops == rule->dwell_hops &&
        decoder->refractory_hops == 0) {
        decoder->decision.command = label;
        decoder->refractory_hops = rule->refractory_hops;
    }
}
