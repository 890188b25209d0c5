"""The systems and Pythons for which every library has a wheel, a build that is ready to install.

`python packaging/check.py platforms` confirms the oldest system of each kind.
"""

import platform
import sys
import sysconfig

NEWEST_PYTHON = (3, 14)
NEWEST_PYTHON_ON_INTEL_MACS = (3, 13)
OLDEST_MACOS = {"x86_64": (12, 0), "arm64": (14, 0)}
OLDEST_GLIBC = {"x86_64": (2, 28), "aarch64": (2, 39)}


def advice() -> str:
    """Which Python or system to use, or nothing if this one is known to have the wheels."""
    machine = platform.machine()
    newest = NEWEST_PYTHON
    if sys.maxsize < 2**32:
        return "Use a 64-bit Python."
    if sys.platform == "win32":
        if sysconfig.get_platform() != "win-amd64":
            return "Use the x64 build of Python, which Windows 11 also runs on Arm."
    elif sys.platform == "darwin":
        oldest = OLDEST_MACOS[machine]
        if _numbers(platform.mac_ver()[0]) < oldest[:1]:
            return f"Use macOS {oldest[0]} or newer."
        if machine == "x86_64":
            newest = NEWEST_PYTHON_ON_INTEL_MACS
    elif sys.platform != "linux" or machine not in OLDEST_GLIBC:
        return "Use Windows, macOS or Linux, on an x86-64 or arm64 processor."
    elif platform.libc_ver()[0] != "glibc" or (
        _numbers(platform.libc_ver()[1]) < OLDEST_GLIBC[machine]
    ):
        return "Use a Linux with glibc {}.{} or newer, such as Ubuntu 24.04 or Debian 13.".format(
            *OLDEST_GLIBC[machine]
        )
    if (
        sys.version_info[:2] > newest
        or platform.python_implementation() != "CPython"
        or sysconfig.get_config_var("Py_GIL_DISABLED")
    ):
        return "Use the standard build of Python {}.{}.".format(*newest)
    return ""


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".") if part.isdigit())
