/* The loops in which a hop spends its time. */
#include "rolandic_stages.h"

static void multiply_row(float *out, const float *left, const rolandic_view *shape,
                         const float *right, int32_t stride) {
    lanes sum = splat(0);
    for (int32_t k = 0; k < shape->columns; k++) {
        sum += splat(left[k * shape->column_step]) * load(right + k * stride);
    }
    store(out, sum);
}

/* Four sums at once share each load, and do not wait for one another. */
static void multiply_four_rows(float *out, const float *left, const rolandic_view *shape,
                               const float *right, int32_t stride) {
    const int32_t down = shape->row_step;
    lanes first = splat(0), second = first, third = first, fourth = first;
    for (int32_t k = 0; k < shape->columns; k++) {
        const float *column = left + k * shape->column_step;
        const lanes row = load(right + k * stride);
        first += splat(column[0]) * row;
        second += splat(column[down]) * row;
        third += splat(column[2 * down]) * row;
        fourth += splat(column[3 * down]) * row;
    }
    store(out, first);
    store(out + stride, second);
    store(out + 2 * stride, third);
    store(out + 3 * stride, fourth);
}

void rolandic_multiply(float *out, rolandic_view left, const float *right, int32_t columns) {
    const int32_t stride = padded(columns);
    for (int32_t j = 0; j < columns; j += LANES) {
        int32_t i = 0;
        for (; i + 4 <= left.rows; i += 4) {
            multiply_four_rows(out + i * stride + j, left.values + i * left.row_step, &left,
                               right + j, stride);
        }
        for (; i < left.rows; i++) {
            multiply_row(out + i * stride + j, left.values + i * left.row_step, &left, right + j,
                         stride);
        }
    }
}

void rolandic_energies(float *out, const float *signals, int32_t rows, int32_t columns) {
    const int32_t stride = padded(columns);
    for (int32_t j = 0; j < columns; j += LANES) {
        lanes sum = splat(0);
        for (int32_t at = j; at < rows * stride; at += stride) {
            sum += load(signals + at) * load(signals + at);
        }
        store(out + j, sum);
    }
}

/* One second-order section, in transposed direct form II with accumulators for delays. */
static void run_section(float *out, const float *section, float *state, const float *signals,
                        int32_t rows, int32_t columns) {
    const int32_t stride = padded(columns);
    const lanes b0 = splat(section[0]), b1 = splat(section[1]), b2 = splat(section[2]);
    const lanes a1 = splat(section[3]), a2 = splat(section[4]);
    for (int32_t j = 0; j < columns; j += LANES) {
        lanes first = load(state + j), second = load(state + stride + j);
        for (int32_t at = j; at < rows * stride; at += stride) {
            const lanes x = load(signals + at), y = first + b0 * x;
            first = first + (second + b1 * x) - a1 * y;
            second = second + b2 * x - a2 * y;
            store(out + at, y);
        }
        store(state + j, flushed(first));
        store(state + stride + j, flushed(second));
    }
}

/* For an FIR filter or a bin. `history` holds the newest samples, oldest first. */
static int32_t run_kernel(float *out, const rolandic_filter *filter, float *history,
                          const float *signals, int32_t rows, int32_t columns) {
    const int32_t stride = padded(columns), length = filter->length;
    const int32_t kept = filter->state_floats - rows * stride;
    copy(history, history + rows * stride, kept);
    copy(history + kept, signals, rows * stride);

    rolandic_view kernel = {filter->coefficients, 1, length, length, 1};
    if (filter->kind == ROLANDIC_BIN) {
        kernel.rows = 2;
        rolandic_multiply(out, kernel, history + filter->state_floats - length * stride, columns);
        return kernel.rows;
    }
    for (int32_t i = 0; i < rows; i++) {
        rolandic_multiply(out + i * stride, kernel, history + i * stride, columns);
    }
    return rows;
}

int32_t rolandic_run_filter(float *out, const rolandic_filter *filter, float *state,
                            const float *signals, int32_t rows, int32_t columns) {
    if (filter->kind != ROLANDIC_SOS) return run_kernel(out, filter, state, signals, rows, columns);
    for (int32_t i = 0; i < filter->length; i++) {
        run_section(out, filter->coefficients + 5 * i, state + 2 * i * padded(columns),
                    i == 0 ? signals : out, rows, columns);
    }
    return rows;
}
