#include "rolandic_link.h"

#include <string.h>

enum { AT_SYNC, AT_SEQUENCE, AT_FLAGS, AT_COMMAND, AT_SCORE };
enum { SYNC = 0xA5, HAS_SIGNAL = 0x01 };

/* CRC-16/CCITT-FALSE. Over a whole good frame, with its CRC, it comes to zero. */
static uint16_t frame_crc(const uint8_t *frame)
{
    uint16_t crc = 0xFFFFu;
    for (uint8_t i = 0; i < ROLANDIC_LINK_FRAME_BYTES; i++) {
        crc ^= (uint16_t)((unsigned)frame[i] << 8);
        for (uint8_t bit = 0; bit < 8; bit++) {
            crc = (uint16_t)(((unsigned)crc << 1) ^ ((crc & 0x8000u) ? 0x1021u : 0u));
        }
    }
    return crc;
}

bool rolandic_link_feed(rolandic_link *link, uint8_t byte, uint32_t now_ms)
{
    /* The window slides by a byte, so damage never costs the frame that follows it. */
    uint8_t *frame = link->window;
    memmove(frame, frame + 1, ROLANDIC_LINK_FRAME_BYTES - 1);
    frame[ROLANDIC_LINK_FRAME_BYTES - 1] = byte;
    if (frame[AT_SYNC] != SYNC || frame_crc(frame) != 0) {
        return false;
    }
    if (link->started && frame[AT_SEQUENCE] == link->sequence) {
        return false; /* A frame that is stuck repeating is no sign of life. */
    }
    if (link->connected) {
        link->lost_frames += (uint8_t)(frame[AT_SEQUENCE] - link->sequence - 1);
    }
    link->started = link->connected = true;
    link->heard_ms = now_ms;
    link->sequence = frame[AT_SEQUENCE];
    link->has_signal = (frame[AT_FLAGS] & HAS_SIGNAL) != 0;
    link->command = frame[AT_COMMAND];
    link->score = frame[AT_SCORE];
    return true;
}

uint8_t rolandic_link_command(rolandic_link *link, uint32_t now_ms)
{
    if ((uint32_t)(now_ms - link->heard_ms) >= ROLANDIC_LINK_TIMEOUT_MS) {
        link->connected = false;
        link->has_signal = false;
        link->command = 0;
        link->score = 0;
    }
    return link->command;
}
