/* Linked between the exported example and the core with --wrap, to count a hop's instructions and
 * its stack. Under `qemu -icount` the timer advances by a fixed amount with each instruction. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "model_m4.h"

#define TIMER_CONTROL (*(volatile uint32_t *)0xE000E010)
#define TIMER_RELOAD (*(volatile uint32_t *)0xE000E014)
#define TIMER_COUNTDOWN (*(volatile uint32_t *)0xE000E018)
#define TIMER_MASK 0xFFFFFFu
#define RULER_TURNS 100000u /* Of a loop of two instructions. */
#define STACK_WORDS 256
#define PAINT 0xA5C3A5C3u

int __real_main(void);
bool __real_rolandic_push_uv(rolandic_decoder *decoder, const double *sample_uv);

static uint32_t hop_ticks, worst_ticks, worst_stack_bytes;

static uint32_t ticks_since(uint32_t start) { return (start - TIMER_COUNTDOWN) & TIMER_MASK; }

static double ticks_per_instruction(void) {
    uint32_t turns = RULER_TURNS;
    const uint32_t start = TIMER_COUNTDOWN;
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(turns) : : "cc", "memory");
    return ticks_since(start) / (2.0 * RULER_TURNS);
}

bool __wrap_rolandic_push_uv(rolandic_decoder *decoder, const double *sample_uv) {
#ifdef COUNTS
    int32_t counts[MODEL_M4_N_ELECTRODES];
    for (int e = 0; e < MODEL_M4_N_ELECTRODES; e++) counts[e] = lround(sample_uv[e] / UV_PER_COUNT);
#endif
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int i = 1; i <= STACK_WORDS; i++) top[-i] = PAINT;

    const uint32_t start = TIMER_COUNTDOWN;
#ifdef COUNTS
    const bool is_full = rolandic_push_counts(decoder, counts, UV_PER_COUNT);
#else
    const bool is_full = __real_rolandic_push_uv(decoder, sample_uv);
#endif
    hop_ticks += ticks_since(start);

    uint32_t words = STACK_WORDS;
    while (words > 0 && *(top - words) == PAINT) words--;
    if (words == STACK_WORDS) abort(); /* It may have gone deeper than the paint. */
    if (4 * words > worst_stack_bytes) worst_stack_bytes = 4 * words;
    if (hop_ticks > worst_ticks) worst_ticks = hop_ticks;
    if (is_full) hop_ticks = 0;
    return is_full;
}

int __wrap_main(void) {
    TIMER_RELOAD = TIMER_MASK;
    TIMER_COUNTDOWN = 0;
    TIMER_CONTROL = 5; /* On, from the processor's clock, with no interrupt. */
    if (!freopen("samples.txt", "r", stdin) || !freopen("decisions.txt", "w", stdout)) return 1;
    const int status = __real_main();
    FILE *report = fopen("counts.txt", "w");
    fprintf(report, "%.0f %lu\n", worst_ticks / ticks_per_instruction(), worst_stack_bytes);
    fclose(report);
    return status;
}
