"""What a device's profile predicts for models that it has not seen, beside what they take."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from rolandic.edge.profiling import profile_model
from rolandic.edge.profiling.calibration import calibrate
from tests.models import eeg_like, full_model, make_model
from tests.odd_models import ODD_MODELS


def cap(n_electrodes):
    return [f"E{index}" for index in range(n_electrodes)]


def main():
    models = {
        "8 electrodes, FIS": make_model(),
        "the same at a quarter of the rate": make_model("slow"),
        "16 electrodes at that rate, adapting in turns": full_model(
            "slow", electrodes=cap(16), adapts=True, like=eeg_like(20, 16)
        ),
        "mixed features, S-dFasArt": make_model("mixed", "sdfasart"),
        "32 electrodes, bins, SVM": make_model("bins", "svm", electrodes=cap(32)),
        "4 electrodes, FIR, adapting": make_model("fir", electrodes=cap(4), adapts=True),
        "64 electrodes, adapting": make_model("sos", "linear", electrodes=cap(64), adapts=True),
        "40 features on one filter": ODD_MODELS["40 features on one filter"](),
    }
    print("µs a hop, predicted / measured.\n\n| Model | Engine | p50 | p99 |\n|---|---|--:|--:|")
    for engine in ("c", "numpy", "onnx"):
        device = calibrate(engine)
        for name, model in models.items():
            p99, hop = device.predict(model).hop_p99_us, profile_model(model, engine).hop
            cells = f"{p99 / device.hop_tail:.1f} / {hop.p50:.1f} | {p99:.1f} / {hop.p99:.1f}"
            print(f"| {name} | `{engine}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
