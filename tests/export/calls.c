/* Two decoders side by side, on an adapting model: counts against microvolts, and saved state. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "model_me.h"

#define N MODEL_ME_N_ELECTRODES
#define UV_PER_COUNT 0.02235174f

static rolandic_decoder by_counts, by_uv;

static void push_both(int n_hops, int32_t offset) {
    for (int i = 0; i < n_hops * MODEL_ME_HOP_SAMPLES; i++) {
        int32_t counts[N];
        double sample_uv[N];
        for (int e = 0; e < N; e++) {
            counts[e] = offset + rand() % (200 * (e + 1));
            sample_uv[e] = counts[e] * (double)UV_PER_COUNT;
        }
        const bool is_full = rolandic_push_counts(&by_counts, counts, UV_PER_COUNT);
        assert(rolandic_push_uv(&by_uv, sample_uv) == is_full);
    }
}

static bool features_agree(void) {
    assert(by_counts.decision.scores && by_uv.decision.scores);
    return fabsf(by_counts.decision.features[0] - by_uv.decision.features[0]) < 1e-4f;
}

int main(void) {
    static float first[MODEL_ME_MEMORY_FLOATS], second[MODEL_ME_MEMORY_FLOATS], saved[N * N + 1];
    assert(!rolandic_init(&by_counts, &model_me, first, MODEL_ME_MEMORY_FLOATS - 1));
    assert(rolandic_init(&by_counts, &model_me, first, MODEL_ME_MEMORY_FLOATS));
    assert(rolandic_init(&by_uv, &model_me, second, MODEL_ME_MEMORY_FLOATS));
    assert(!rolandic_load_adaptation(&by_uv, saved));

    push_both(1, 8380000);
    assert(by_counts.decision.state == ROLANDIC_RAILED && by_uv.decision.state == ROLANDIC_RAILED);
    push_both(200, -8000000);
    assert(features_agree());

    assert(rolandic_save_adaptation(&by_uv, saved));
    assert(rolandic_init(&by_uv, &model_me, second, MODEL_ME_MEMORY_FLOATS));
    assert(rolandic_load_adaptation(&by_uv, saved));
    rolandic_mark_gap(&by_counts);
    push_both(30, 8000000);
    assert(features_agree());

    saved[3] = NAN;
    assert(!rolandic_load_adaptation(&by_uv, saved));
    puts("passed");
    return 0;
}
