"""The platform tag of a wheel, read from the library in it and not from the Python that builds it."""

import re
import struct

MACH_O = b"\xcf\xfa\xed\xfe"
MACH_O_HEADER = 32
MACHINES = {0x01000007: "x86_64", 0x0100000C: "arm64"}
# The load commands that name the oldest macOS, each with the offset of that version.
VERSION_COMMANDS = {0x24: 8, 0x32: 12}


def macos_tag(library: bytes) -> str:
    machine, _, _, commands = struct.unpack_from("<4I", library, len(MACH_O))
    at = MACH_O_HEADER
    for _ in range(commands):
        command, size = struct.unpack_from("<2I", library, at)
        if command in VERSION_COMMANDS:
            _, minor, major = struct.unpack_from("<BBH", library, at + VERSION_COMMANDS[command])
            # From macOS 11 on, pip knows only whole versions.
            major, minor = (major, minor) if major < 11 else (major + (minor > 0), 0)
            return f"macosx_{major}_{minor}_{MACHINES[machine]}"
        at += size
    raise RuntimeError("the library does not say which macOS it needs")


def platform_tag(library: bytes, platform: str) -> str:
    """`platform` is what sysconfig.get_platform() gives."""
    if library.startswith(MACH_O):
        return macos_tag(library)
    tag = re.sub("[-.]", "_", platform)
    # The names of the symbol versions that it needs stand between zero bytes.
    needed = [(int(major), int(minor)) for major, minor in re.findall(rb"\0GLIBC_(\d+)\.(\d+)(?=[.\0])", library)]
    if not (needed and tag.startswith("linux_")):
        return tag
    major, minor = max(needed)
    return f"manylinux_{major}_{minor}_{tag.removeprefix('linux_')}"
