"""Find the dongle, and open a serial port or say exactly why it will not open."""

import errno
import os
import select
from contextlib import suppress
from pathlib import Path

import serial

from rolandic.firmware_bridge.cyton.protocol import BAUD
from rolandic.firmware_bridge.errors import BridgeError

SYSFS = Path("/sys")
DEV = Path("/dev")
PROC = Path("/proc")
DONGLE_USB_ID = (0x0403, 0x6015)
"""The vendor and product of the dongle's FTDI FT231X chip."""
READ_TIMEOUT_S = 0.05
DEFAULT_BAUD = 115_200
BAUDS = range(4800, 4_000_001)


def list_dongles() -> list[str]:
    """The ports whose USB chip is the dongle's. Nothing is opened."""
    if not SYSFS.is_dir():
        from serial.tools.list_ports import comports

        return sorted(p.device for p in comports() if (p.vid, p.pid) == DONGLE_USB_ID)
    devices = sorted((SYSFS / "bus/usb-serial/devices").glob("*"))
    return [str(DEV / device.name) for device in devices if _usb_id(device) == DONGLE_USB_ID]


def find_dongle(port: str | None = None) -> str:
    """The port that was named, with its directory if that was left out, or the only dongle."""
    if port:
        return str(DEV / port) if not Path(port).exists() and (DEV / port).exists() else port
    dongles = list_dongles()
    if not dongles:
        raise BridgeError(
            "No OpenBCI dongle is plugged in. Plug it in with its switch on GPIO 6, or name its "
            "port, as in cyton:/dev/ttyUSB0. To try without a headset, use --source simulated."
        )
    if len(dongles) > 1:
        raise BridgeError(
            f"Several ports could be the dongle: {', '.join(dongles)}. "
            f"Name one, as in cyton:{dongles[0]}."
        )
    return dongles[0]


def latency_timer(port: str) -> Path:
    """The file in which Linux keeps how many milliseconds an FTDI chip holds bytes back."""
    return SYSFS / "bus/usb-serial/devices" / Path(port).resolve().name / "latency_timer"


def port_and_baud(text: str) -> tuple[str, int] | None:
    """Read PORT or PORT@BAUD. None if it is neither."""
    port, _, baud = text.partition("@")
    if not port or (baud and not (baud.isdecimal() and len(baud) < 9 and int(baud) in BAUDS)):
        return None
    return port, int(baud or DEFAULT_BAUD)


def open_port(port: str, baud: int = BAUD, timeout_s: float = READ_TIMEOUT_S) -> serial.Serial:
    """Open and lock a port, by default as the dongle needs it."""
    if holder := _holder(port):
        raise BridgeError(f"{port} is busy: {holder} has it open. Close that program first.")
    try:
        link = serial.Serial(port, baud, timeout=timeout_s, write_timeout=1, exclusive=True)
    except Exception as error:  # pyserial lets termios.error through, which is no OSError.
        raise BridgeError(_why_not(port, error)) from error
    with suppress(AttributeError, NotImplementedError, ValueError):
        link.set_low_latency_mode(True)  # On Linux this sets the FTDI timer to 1 ms, without root.
    return link


def check_plugged_in(link: serial.Serial) -> None:
    """Tell an unplugged port from a quiet one, since reading either just gives no bytes."""
    if hasattr(select, "poll"):
        watcher = select.poll()
        watcher.register(link, select.POLLHUP)
        if watcher.poll(0):
            raise unplugged(link)


def unplugged(link: serial.Serial) -> BridgeError:
    return BridgeError(f"The dongle on {link.port} was unplugged. Plug it in again.")


class SamePort:
    """Guards a reconnection. A closed pseudo-terminal's name goes to the next one to be opened,
    which may be somebody's shell; only a link that was made anew leads to the board again.
    """

    def __init__(self) -> None:
        self._born_ns: dict[int | None, int] = {}

    def check(self, port: str) -> None:
        path = Path(port)
        with suppress(OSError):
            if path.resolve().parent != Path("/dev/pts"):
                return
            link_born_ns = path.lstat().st_ctime_ns if path.is_symlink() else None
            born_ns = path.stat().st_ctime_ns
            if self._born_ns.setdefault(link_born_ns, born_ns) != born_ns:
                raise BridgeError(
                    f"{port} is now another program's terminal. "
                    "For a port that can come back, use `rolandic emulate --link PATH`."
                )


def _usb_id(device: Path) -> tuple[int, ...] | None:
    usb_device = device.resolve().parent.parent
    try:
        return tuple(int((usb_device / name).read_text(), 16) for name in ("idVendor", "idProduct"))
    except (OSError, ValueError):
        return None


def _holder(port: str) -> str | None:
    """The program that has a USB port open. BrainFlow and the OpenBCI GUI take no lock."""
    if not os.path.exists(latency_timer(port).parent):  # noqa: PTH110 (this one never raises)
        return None
    device = Path(port).resolve()
    for process in PROC.glob("[0-9]*"):
        with suppress(OSError):
            if any(descriptor.readlink() == device for descriptor in (process / "fd").iterdir()):
                return f"{(process / 'comm').read_text().strip()} (process {process.name})"
    return None


def _why_not(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return (
            f"There is no port {port}. Plug the dongle in, or leave the port out, as in "
            "--source cyton, to have it found."
        )
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"You may not open {port}. Run `sudo usermod -aG {_group(port)} $USER`, "
            "then log out and in again."
        )
    if code in (errno.EBUSY, errno.EAGAIN):
        return (
            f"{port} is busy: another program has it open. Close that program first; "
            "it may be another rolandic, or its service."
        )
    if os.name == "posix" and not Path(port).is_char_device():
        return f"{port} is not a serial port. The dongle's is usually /dev/ttyUSB0."
    return f"{port} will not open: {error}. Unplug the device and plug it in again."


def _group(port: str) -> str:
    with suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(port).group()) not in ("root", "tty"):
            return group
    return "dialout"
