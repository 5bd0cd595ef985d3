/* The exported core with no Python around it. Prints the median microseconds for a hop. */
#define _POSIX_C_SOURCE 200112L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "model_bare.h"

#define N_HOPS 64
#define N_ROUNDS 101
#define N_SAMPLES (N_HOPS * MODEL_BARE_HOP_SAMPLES)

static double now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void) {
    static double samples[N_SAMPLES][MODEL_BARE_N_ELECTRODES], times_us[N_ROUNDS];
    static float memory[MODEL_BARE_MEMORY_FLOATS];
    rolandic_decoder decoder;
    if (fread(samples, sizeof samples, 1, stdin) != 1) return EXIT_FAILURE;
    rolandic_init(&decoder, &model_bare, memory, MODEL_BARE_MEMORY_FLOATS);
    for (int round = 0; round < N_ROUNDS; round++) {
        const double start_us = now_us();
        for (int i = 0; i < N_SAMPLES; i++) rolandic_push_uv(&decoder, samples[i]);
        times_us[round] = (now_us() - start_us) / N_HOPS;
    }
    qsort(times_us, N_ROUNDS, sizeof *times_us, ascending);
    printf("%f\n", times_us[N_ROUNDS / 2]);
    return decoder.decision.scores ? EXIT_SUCCESS : EXIT_FAILURE;
}
