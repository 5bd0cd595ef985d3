/* A decision as the line that `rolandic run` prints, with no stdio. */
#ifndef JSON_LINE_H
#define JSON_LINE_H

#include <stdint.h>

/* `label` and `command` are classes or ROLANDIC_NONE, and `scores` may be NULL. The text is good
 * until the next call. */
const char *json_line(uint32_t sample, int32_t label, const float *scores, const char *state,
                      int32_t command);

#endif
