"""The least that Python can do for a hop: sleep, read, call the C parser and engine, and print.

It is a limit for `benchmarks.process`. It has none of a run's safety: it notices no silence, loss,
lateness or hum, and nothing watches it.
"""

import sys
import threading
import time

from rolandic.edge import Decoder, load_model
from rolandic.edge.outputs.json_lines import JsonLines
from rolandic.firmware_bridge.cyton.driver import SerialDriver
from rolandic.firmware_bridge.cyton.protocol import CYTON
from rolandic.firmware_bridge.sample_queue import MAX_BATCH, SampleQueue


def main(model_path: str, port: str) -> None:
    model = load_model(model_path)
    decoder, lines = Decoder(model, "c"), JsonLines("", model.classes)
    driver, queue = SerialDriver(CYTON, port), SampleQueue(CYTON.n_channels)
    driver.open(queue, threading.Event())
    hop_s = model.hop_s
    while True:
        time.sleep(hop_s)
        driver.fetch(False)
        for decision in decoder.push(queue.take(MAX_BATCH)[0]):
            lines.send((*decision, decision.command))


if __name__ == "__main__":
    main(*sys.argv[1:])
