"""The script that a BrainFlow user would write: poll, filter with SciPy, print a line a hop.

It is the peer of `benchmarks.process`, and does less: it has no gate, watchdog or reconnection.
"""

import json
import sys
import time

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from scipy import signal

RATE_HZ, HOP_SAMPLES, WINDOW_HOPS = 250, 16, 16


def main(port: str) -> None:
    parameters = BrainFlowInputParams()
    parameters.serial_port = port
    board = BoardShim(BoardIds.CYTON_BOARD, parameters)
    rows = BoardShim.get_eeg_channels(BoardIds.CYTON_BOARD)
    bands = [signal.butter(4, hz, "band", fs=RATE_HZ, output="sos") for hz in ((8, 13), (16, 24))]
    states = np.zeros((len(bands), 4, len(rows), 2))
    powers = np.ones((WINDOW_HOPS, len(bands), len(rows)))
    weights = np.random.default_rng(0).normal(size=(3, powers[0].size))
    board.prepare_session()
    board.start_stream()
    while True:
        time.sleep(HOP_SAMPLES / RATE_HZ)
        samples_uv = board.get_board_data()[rows]
        if samples_uv.size:
            powers = np.roll(powers, 1, axis=0)
            for n, band in enumerate(bands):
                filtered, states[n] = signal.sosfilt(band, samples_uv, zi=states[n])
                powers[0, n] = np.mean(filtered**2, axis=1)
            print(json.dumps((weights @ np.log(powers.mean(axis=0)).ravel()).tolist()), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
