// As much of Arduino as the sketch uses. The serial port is standard input and output.
#include <stdio.h>
#include <stdlib.h>

#define LED_BUILTIN 13
enum { LOW, HIGH, OUTPUT };

void pinMode(int, int) {}
void digitalWrite(int, int) {}

struct {
    void begin(long) {}
    void print(const char *text) { fputs(text, stdout); }
    void println(const char *text) { puts(text); }
    size_t readBytesUntil(char last, char *buffer, size_t size) {
        size_t count = 0;
        for (int next; count < size && (next = getchar()) != last; buffer[count++] = next) {
            if (next == EOF) exit(0);
        }
        return count;
    }
} Serial;

void setup();
void loop();

int main() {
    for (setup();;) loop();
}
