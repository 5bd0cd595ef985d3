"""Mock pins live in one process, so each process is made to note the levels that it sets."""


def noting_levels(folder):
    """The environment in which a process adds lines such as `GPIO17 0` to `folder / "levels"`."""
    (folder / "sitecustomize.py").write_text(
        "from gpiozero.pins.mock import MockPin\n"
        "def note(pin, level):\n"
        f"    with open({str(folder / 'levels')!r}, 'a') as file:\n"
        "        print(pin.info.name, int(level), file=file)\n"
        "MockPin._set_state = note\n"
    )
    return {"GPIOZERO_PIN_FACTORY": "mock", "PYTHONPATH": str(folder)}
