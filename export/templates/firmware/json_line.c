#include "json_line.h"

#include "headset.h"

enum { SCORE_DIGITS = 6, SCORE_SCALE = 1000000 };
/* A class's name comes with each score, and may be the label and the command. */
enum { KEYS_BYTES = 96, CLASS_BYTES = HEADSET_JSON_NAME_BYTES + SCORE_DIGITS + 6 };

static char *put_text(char *end, const char *text) {
    while (*text) *end++ = *text++;
    return end;
}

static char *put_number(char *end, uint32_t number, int least_digits) {
    int n_digits = 1;
    for (uint32_t rest = number / 10; rest || n_digits < least_digits; rest /= 10) n_digits++;
    for (int place = n_digits; place--; number /= 10) end[place] = (char)('0' + number % 10);
    return end + n_digits;
}

static char *put_class(char *end, int32_t index) {
    static const char *const names[] = HEADSET_JSON_NAMES;
    return put_text(end, index == ROLANDIC_NONE ? "null" : names[index]);
}

static char *put_scores(char *end, const float *scores) {
    if (!scores) return put_text(end, "null");
    for (int32_t index = 0; index < HEADSET_N_CLASSES; index++) {
        const uint32_t scaled = (uint32_t)(scores[index] * (float)SCORE_SCALE + 0.5f);
        end = put_class(put_text(end, index ? ", " : "{"), index);
        end = put_text(end, scaled >= SCORE_SCALE ? ": 1." : ": 0.");
        end = put_number(end, scaled % SCORE_SCALE, SCORE_DIGITS);
    }
    return put_text(end, "}");
}

const char *json_line(uint32_t sample, int32_t label, const float *scores, const char *state,
                      int32_t command) {
    static char line[KEYS_BYTES + (HEADSET_N_CLASSES + 2) * CLASS_BYTES];
    char *end = put_number(put_text(line, "{\"sample\": "), sample, 1);
    end = put_class(put_text(end, ", \"label\": "), label);
    end = put_scores(put_text(end, ", \"scores\": "), scores);
    end = put_text(put_text(end, ", \"state\": \""), state);
    end = put_class(put_text(end, "\", \"command\": "), command);
    *put_text(end, "}\n") = '\0';
    return line;
}
