/* The unit of every inner loop: four floats on NEON and SSE, and one float anywhere else.
 *
 * Lanes hold different signals or rules, never parts of one sum, so nothing is reordered and the
 * loops vectorise at any optimisation level without fast-math.
 */
#ifndef ROLANDIC_LANES_H
#define ROLANDIC_LANES_H

#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__ARM_NEON)) && !defined(ROLANDIC_SCALAR)

#define LANES 4
typedef float lanes __attribute__((vector_size(16)));
typedef int32_t lane_mask __attribute__((vector_size(16)));

static inline lanes splat(float value) { return (lanes){value, value, value, value}; }

static inline lanes load(const float *from) {
    lanes value;
    memcpy(&value, from, sizeof value);
    return value;
}

static inline void store(float *to, lanes value) { memcpy(to, &value, sizeof value); }

static inline lanes choose(lane_mask condition, lanes yes, lanes no) {
    return (lanes)((condition & (lane_mask)yes) | (~condition & (lane_mask)no));
}

static inline lanes magnitude(lanes value) { return (lanes)((lane_mask)value & INT32_MAX); }

#else

#include <math.h>

#define LANES 1
typedef float lanes;

static inline lanes splat(float value) { return value; }
static inline lanes load(const float *from) { return *from; }
static inline void store(float *to, lanes value) { *to = value; }
static inline lanes choose(int condition, lanes yes, lanes no) { return condition ? yes : no; }
static inline lanes magnitude(lanes value) { return fabsf(value); }

#endif

static inline lanes larger(lanes a, lanes b) { return choose(a > b, a, b); }

/* A filter with no input would decay into denormal numbers, which some processors take a hundred
 * times longer over. The limit is far below what the floor under a power lets through. */
static inline lanes flushed(lanes value) {
    return choose(magnitude(value) < splat(1e-16f), splat(0), value);
}

/* The floats in a row of `columns`. */
static inline int32_t padded(int32_t columns) { return (columns + 3) & ~3; }

static inline void clear(float *values, int32_t count) {
    memset(values, 0, (size_t)count * sizeof *values);
}

static inline void copy(float *to, const float *from, int32_t count) {
    memmove(to, from, (size_t)count * sizeof *to);
}

#endif
