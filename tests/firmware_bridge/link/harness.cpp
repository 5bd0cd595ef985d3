// Runs the example sketch against a stand-in for the Arduino core.
// Each input line is a time in ms and the bytes that arrive then, in hex.
#include <cstdint>
#include <deque>
#include <iostream>
#include <sstream>

enum { LOW, HIGH, OUTPUT, LED_BUILTIN };
static uint32_t clock_ms;
static int led;
static uint32_t millis() { return clock_ms; }
static void pinMode(int, int) {}
static void digitalWrite(int, int level) { led = level; }
static struct {
    std::deque<uint8_t> bytes;
    void begin(long) {}
    int available() { return bytes.size(); }
    int read() { int byte = bytes.front(); bytes.pop_front(); return byte; }
} Serial;

#include "examples/Blink/Blink.ino"

int main() {
    setup();
    for (std::string line; std::getline(std::cin, line);) {
        std::istringstream words(line);
        words >> clock_ms >> std::hex;
        for (int byte; words >> byte;) Serial.bytes.push_back(byte);
        loop();
        std::cout << int(rolandic_link_command(&headset, clock_ms)) << ' ' << led << ' '
                  << headset.has_signal << ' ' << int(headset.score) << ' '
                  << headset.lost_frames << '\n';
    }
}
