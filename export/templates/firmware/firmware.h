/* A whole device: from a Cyton's bytes on a serial line to a pin for each command.
 *
 * To put it on a board, write the port_ functions in a file of your own, and call `firmware_run`.
 * port_mps2.c does so for a bare Cortex-M, and port_linux.c for Linux.
 */
#ifndef FIRMWARE_H
#define FIRMWARE_H

#include "headset.h"

#ifdef __cplusplus
extern "C" {
#endif

#define FIRMWARE_DEFAULT_GAIN 24

/* Start the Cyton and decode for ever, starting it again whenever it falls silent. This returns
 * only if a Cyton has no such gain: it has 1, 2, 4, 6, 8, 12 and 24. */
void firmware_run(int gain);

/* Copy up to `room` of the bytes that have come from the Cyton, and say how many. Do not wait.
 * The line runs at 115200 baud, 8N1, and bytes go on coming during a hop's work, so an interrupt or
 * DMA must collect them. This is called at least every 0.1 s, which suits feeding a watchdog. */
size_t port_read(uint8_t *bytes, size_t room);

/* Send these characters to the Cyton, with no pause between them. */
void port_write(const char *text);

/* Milliseconds on a clock that is never set. It may wrap. */
uint32_t port_now_ms(void);

/* Nothing needs doing for this long. It is fine to return sooner, or at once. */
void port_sleep_ms(uint32_t duration_ms);

/* The command has changed to the class with this index, or to ROLANDIC_NONE, which is the safe
 * state. Between two classes there is always a call with ROLANDIC_NONE. Start with all pins low. */
void port_set_command(int32_t command);

/* These two may be left empty. Each is given a line with its newline, and must not wait long. */
void port_print_decision(const char *json_line);
void port_print_notice(const char *line);

#ifdef __cplusplus
}
#endif
#endif
