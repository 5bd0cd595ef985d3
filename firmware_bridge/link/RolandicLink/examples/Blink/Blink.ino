// Lights the built-in LED while the model's first class is the command.
// On the Pi: rolandic run me.json --source cyton --output serial:/dev/ttyACM0
#include <rolandic_link.h>

rolandic_link headset;

void setup() {
  pinMode(LED_BUILTIN, OUTPUT);
  Serial.begin(115200);
}

void loop() {
  while (Serial.available() > 0) {
    rolandic_link_feed(&headset, Serial.read(), millis());
  }
  digitalWrite(LED_BUILTIN, rolandic_link_command(&headset, millis()) == 1 ? HIGH : LOW);
}
