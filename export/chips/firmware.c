/* The least firmware that decodes. It is linked to be measured, and never run. */
#include "model.h"

#ifdef DOUBLES
#define PUSH(sample) rolandic_push_uv(&decoder, sample)
static double sample[MODEL_N_ELECTRODES];
#else
#define PUSH(sample) rolandic_push_counts(&decoder, sample, (float)UV_PER_COUNT)
static int32_t sample[MODEL_N_ELECTRODES];
#endif

static float memory[MODEL_MEMORY_FLOATS];
static rolandic_decoder decoder;

void _start(void) {
    rolandic_init(&decoder, &model, memory, MODEL_MEMORY_FLOATS);
    for (;;) {
        if (!PUSH(sample)) rolandic_mark_gap(&decoder);
    }
}
