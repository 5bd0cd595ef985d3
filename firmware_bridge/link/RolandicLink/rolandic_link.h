/* Receives the frames of `rolandic run --output serial:PORT`. C99, no heap, no globals. */
#ifndef ROLANDIC_LINK_H
#define ROLANDIC_LINK_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ROLANDIC_LINK_FRAME_BYTES 7
#define ROLANDIC_LINK_TIMEOUT_MS 400u

/* Starts as all zeros, which a global or static variable is. */
typedef struct {
    uint32_t lost_frames; /* Missing or damaged, going by the sequence numbers. */
    bool has_signal;      /* The headset is sending samples. */
    uint8_t score;        /* Of the command's class, 0 to 255. */

    /* The receiver's own. */
    uint32_t heard_ms;
    bool started;
    bool connected;
    uint8_t command;
    uint8_t sequence;
    uint8_t window[ROLANDIC_LINK_FRAME_BYTES];
} rolandic_link;

/* Give it every byte that arrives. Returns true if the byte ended a good frame. */
bool rolandic_link_feed(rolandic_link *link, uint8_t byte, uint32_t now_ms);

/* The class to act on, from 1, or 0 for none. It is also 0 once frames have stopped, so call it
 * on every pass of the main loop. now_ms may wrap round. */
uint8_t rolandic_link_command(rolandic_link *link, uint32_t now_ms);

#ifdef __cplusplus
}
#endif

#endif
