/* Decodes samples from standard input, and prints a table with a row for each hop.
 *
 * A line of input has a number in microvolts for each electrode, with commas or spaces between
 * them. A line that says "gap" marks lost samples, and "gap 3" says that there were three.
 * One that starts with # is a comment.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "src/model_name.h"

#define SEPARATORS ", \t\r\n"

static bool parse_sample(const char *line, double *sample_uv) {
    for (int e = 0; e < MODEL_NAME_N_ELECTRODES; e++) {
        char *end;
        sample_uv[e] = strtod(line, &end);
        if (end == line) return false;
        line = end + strspn(end, SEPARATORS);
    }
    return *line == '\0';
}

static void print_names(const char *const *names, int count) {
    for (int i = 0; i < count; i++) printf("\t%s", names[i]);
}

static void print_numbers(const float *numbers, int count) {
    for (int i = 0; i < count; i++) {
        putchar('\t');
        if (numbers) printf("%.9g", (double)numbers[i]);
    }
}

static const char *class_name(int32_t index) {
    return index == ROLANDIC_NONE ? "" : model_name_classes[index];
}

static void print_decision(unsigned long n_samples, const rolandic_decision *decision) {
    printf("%lu\t%s\t%s", n_samples, rolandic_state_name(decision->state),
           class_name(decision->label));
    print_numbers(decision->scores, MODEL_NAME_N_CLASSES);
    print_numbers(decision->scores ? decision->features : NULL, MODEL_NAME_N_FEATURES);
    printf("\t%s\n", class_name(decision->command));
    fflush(stdout);
}

int main(void) {
    static float memory[MODEL_NAME_MEMORY_FLOATS];
    rolandic_decoder decoder;
    if (!rolandic_init(&decoder, &model_name, memory, MODEL_NAME_MEMORY_FLOATS)) {
        return EXIT_FAILURE;
    }

    printf("sample\tstate\tlabel");
    print_names(model_name_classes, MODEL_NAME_N_CLASSES);
    print_names(model_name_features, MODEL_NAME_N_FEATURES);
    puts("\tcommand");

    char line[64 * (MODEL_NAME_N_ELECTRODES + 1)];
    double sample_uv[MODEL_NAME_N_ELECTRODES];
    for (unsigned long n_lines = 1, n_samples = 0; fgets(line, sizeof line, stdin); n_lines++) {
        if (parse_sample(line, sample_uv)) {
            n_samples++;
            if (rolandic_push_uv(&decoder, sample_uv)) print_decision(n_samples, &decoder.decision);
        } else if (strncmp(line, "gap", 3) == 0) {
            const long lost = strtol(line + 3, NULL, 10);
            if (rolandic_mark_lost(&decoder, lost > 0 && lost < INT16_MAX ? (int32_t)lost : 0)) {
                print_decision(n_samples, &decoder.decision);
            }
        } else if (line[0] != '#' && line[strspn(line, SEPARATORS)] != '\0') {
            fprintf(stderr, "Line %lu is not one number for each of:", n_lines);
            for (int e = 0; e < MODEL_NAME_N_ELECTRODES; e++) {
                fprintf(stderr, " %s", model_name_electrodes[e]);
            }
            fputc('\n', stderr);
            return EXIT_FAILURE;
        }
    }
    return EXIT_SUCCESS;
}
