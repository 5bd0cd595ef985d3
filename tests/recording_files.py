"""Small made-up recordings, written as each tool writes its files."""

import numpy as np

UNIX_S = 1_700_000_000.0


def eeg(n_samples=600, n_channels=8, seed=0):
    """µV with a Cyton's offsets, to two decimals so that every format holds them exactly."""
    rng = np.random.default_rng(seed)
    offsets = rng.uniform(-50_000, 50_000, n_channels)
    return np.round(offsets + rng.normal(0, 10, (n_samples, n_channels)), 2)


def bursty_clock(positions, rate_hz, burst=30):
    """The host stamps samples as they arrive, many at once."""
    positions = np.asarray(positions)
    return UNIX_S + (positions // burst + 1) * burst / rate_hz + positions % burst * 1e-5


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def labelled_csv(samples_uv, labels):
    header = ["Time", *(f"Channel {i + 1}" for i in range(samples_uv.shape[1])), "Direction"]
    clock_ms = np.round(bursty_clock(range(len(labels)), 250) * 1000).astype(np.int64)
    rows = zip(clock_ms, samples_uv.tolist(), labels, strict=True)
    return lines([header, *([time, *row, label] for time, row, label in rows)])


def brainflow_rows(samples_uv, rate_hz=250, counter=None, positions=None, markers=None):
    """(n_samples, n_rows) in the layout of the OpenBCI board with that many channels."""
    n_samples, n_channels = samples_uv.shape
    positions = np.arange(n_samples) if positions is None else positions
    rows = np.zeros((n_samples, {4: 15, 8: 24, 16: 32}[n_channels]))
    rows[:, 0] = positions % 256 if counter is None else counter
    rows[:, 1 : n_channels + 4] = np.column_stack([samples_uv, [[0.02, -0.1, 0.98]] * n_samples])
    rows[:, n_channels + 4] = 0 if n_channels == 4 else 192
    rows[:, -2] = bursty_clock(positions, rate_hz)
    for row, marker in (markers or {}).items():
        rows[row, -1] = marker
    return rows


def gui_text(rows, rate_hz=250, marker_name="Marker Channel"):
    """Version 5 and later, from `brainflow_rows`."""
    n_channels = {15: 4, 24: 8, 32: 16}[rows.shape[1]]
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_channels))]
    names += [f"Accel Channel {i}" for i in range(3)] + ["Not Used", "Digital Channel 0 (D11)"]
    names += ["Other"] * (rows.shape[1] - len(names) - 3)
    names += ["Analog Channel 0", "Timestamp", marker_name, "Timestamp (Formatted)"]
    preamble = (
        f"%OpenBCI Raw EXG Data\n%Number of channels = {n_channels}\n"
        f"%Sample Rate = {rate_hz} Hz\n%Board = OpenBCI_GUI$BoardCytonSerial\n"
    )
    body = ([*row, "2023-11-14 22:13:20.000"] for row in rows.tolist())
    return preamble + lines([names], ", ") + lines(body, ", ")


def early_gui_text(samples_uv, after, rate_hz=250, counter=None, states_channels=False):
    """Up to version 4. `after(row)` gives the cells that follow the EEG."""
    second = f"Number of channels = {samples_uv.shape[1]}" if states_channels else ""
    preamble = (
        f"%OpenBCI Raw EEG Data\n%{second}\n%Sample Rate = {rate_hz}.0 Hz\n"
        "%First Column = SampleIndex\n%Other Columns = EEG data in microvolts\n"
    )
    counter = np.arange(len(samples_uv)) % 256 if counter is None else counter
    rows = (
        [counter[i], *(f"{uv:.2f}" for uv in row), *after(i)] for i, row in enumerate(samples_uv)
    )
    return preamble + lines(rows, ", ")


def write(folder, content, name="recording.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
