/* A port whose world is the test: each call is a line out, and reads and sleeps await an answer. */
#include <stdio.h>
#include <stdlib.h>

#include "firmware.h"

static uint32_t now_ms = UINT32_MAX - 2500; /* It wraps soon after the stream has started. */

static size_t ask(const char *what, size_t amount) {
    size_t answer;
    printf("%s %zu\n", what, amount);
    fflush(stdout);
    if (scanf("%zu", &answer) != 1 || getchar() != '\n') exit(EXIT_SUCCESS);
    return answer;
}

size_t port_read(uint8_t *bytes, size_t room) { return fread(bytes, 1, ask("read", room), stdin); }
void port_sleep_ms(uint32_t duration_ms) { now_ms += (uint32_t)ask("sleep", duration_ms); }
uint32_t port_now_ms(void) { return now_ms; }
void port_write(const char *text) { printf("write %s\n", text); }
void port_set_command(int32_t command) { printf("command %d\n", command); }
void port_print_decision(const char *json_line) { printf("decision %s", json_line); }
void port_print_notice(const char *line) { printf("notice %s", line); }

int main(int n_words, char **words) {
    firmware_run(atoi(words[n_words - 1]));
    return EXIT_FAILURE;
}
