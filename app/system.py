"""The system libraries that the window needs on Linux."""

import ctypes
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LIST = ROOT / "packaging" / "system-libraries.txt"


def say(text: str) -> None:
    print(f"rbfgui: {text}", file=sys.stderr, flush=True)


def provide_libraries(for_tests: bool) -> None:
    """Install what is missing, or else name it. Either way the caller goes on."""
    if sys.platform != "linux" or not (missing := missing_packages(for_tests)):
        return
    if not install_packages(list(missing)):
        say(f"Missing: {', '.join(missing.values())}.")
        say(f"On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}")


def missing_packages(for_tests: bool) -> dict[str, str]:
    """By Debian package, the file of it that cannot be found."""
    lines = (line.partition("#") for line in LIST.read_text().splitlines())
    listed = {package.strip(): files.strip() for package, _, files in lines if package.strip()}
    return {
        package: files
        for package, files in listed.items()
        if (for_tests or ".so" in files) and not any(map(_is_present, files.split(" or ")))
    }


def _is_present(name: str) -> bool:
    if ".so" not in name:
        return shutil.which(name) is not None
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True


def install_packages(packages: list[str]) -> bool:
    """Install with apt, asking first unless this is root. Returns whether that was done."""
    if not _is_debian():
        return False
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    if os.geteuid() != 0:
        if not (shutil.which("sudo") and _agrees(f"Install {' '.join(packages)} with sudo?")):
            return False
        apt.insert(0, "sudo")
    say(f"Installing {' '.join(packages)}.")
    subprocess.call([*apt, "update"], stdout=sys.stderr)  # one stale source need not stop it
    command = [*apt, "install", "--yes", "--no-install-recommends", *packages]
    return subprocess.call(command, stdout=sys.stderr) == 0


def _is_debian() -> bool:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return False
    family = f"{release.get('ID')} {release.get('ID_LIKE')}".split()
    return bool({"debian", "ubuntu"} & set(family) and shutil.which("apt-get"))


def _agrees(question: str) -> bool:
    if not sys.stdin.isatty():
        return False
    print(f"rbfgui: {question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
