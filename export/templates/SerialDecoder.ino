// Decodes samples that arrive on the serial port, and answers each hop with its state and label.
// The built-in LED is lit while the command is the model's first class.
//
// A line has a number in microvolts for each electrode, with commas between them. With a converter
// on this board, such as an ADS1299, give its readings to rolandic_push_counts instead.

#include <model_name.h>

static float memory[MODEL_NAME_MEMORY_FLOATS];
static rolandic_decoder decoder;

static bool parseSample(char *line, double *sampleUv) {
  for (int e = 0; e < MODEL_NAME_N_ELECTRODES; e++) {
    char *end;
    sampleUv[e] = strtod(line, &end);
    if (end == line) return false;
    line = end + (*end == ',');
  }
  return true;
}

static void act(const rolandic_decision &decision) {
#ifdef LED_BUILTIN
  digitalWrite(LED_BUILTIN, decision.command == 0 ? HIGH : LOW);
#endif
  Serial.print(rolandic_state_name(decision.state));
  Serial.print("\t");
  Serial.println(decision.label == ROLANDIC_NONE ? "" : model_name_classes[decision.label]);
}

void setup() {
  Serial.begin(921600);
#ifdef LED_BUILTIN
  pinMode(LED_BUILTIN, OUTPUT);
#endif
  rolandic_init(&decoder, &model_name, memory, MODEL_NAME_MEMORY_FLOATS);
}

void loop() {
  static char line[32 * MODEL_NAME_N_ELECTRODES];
  double sampleUv[MODEL_NAME_N_ELECTRODES];
  line[Serial.readBytesUntil('\n', line, sizeof line - 1)] = '\0';
  if (!parseSample(line, sampleUv)) {
    rolandic_mark_gap(&decoder);  // A damaged line, or a second of silence.
    act(decoder.decision);
  } else if (rolandic_push_uv(&decoder, sampleUv)) {
    act(decoder.decision);
  }
}
