"""The wheel's tag, and the labels of a saved result that is no completion."""

import runpy
import struct
import unittest

from support import ROOT, WithFolder, frame, table

import specopt

platform_tag = runpy.run_path(str(ROOT / "python/wheel_tag.py"))["platform_tag"]


def mach_o(machine, command):
    other = struct.pack("<2I8x", 0x1B, 16)
    return struct.pack("<8I", 0xFEEDFACF, machine, 0, 6, 2, 0, 0, 0) + other + command


class Tags(unittest.TestCase):
    def test_linux_has_the_newest_glibc_that_is_needed(self):
        library = b"\x7fELF\0GLIBC_2.2.5\0GLIBC_2.34\0GLIBC_2.9\0GCC_4.2.0\0"
        self.assertEqual(platform_tag(library, "linux-x86_64"), "manylinux_2_34_x86_64")
        self.assertEqual(platform_tag(b"\x7fELF\0musl\0", "linux-aarch64"), "linux_aarch64")
        self.assertEqual(platform_tag(b"MZ", "win-amd64"), "win_amd64")

    def test_macos_has_the_librarys_machine_and_not_that_of_a_universal_python(self):
        arm = mach_o(0x0100000C, struct.pack("<6I", 0x32, 24, 1, 11 << 16, 0, 0))
        intel = mach_o(0x01000007, struct.pack("<4I", 0x24, 16, 10 << 16 | 12 << 8, 0))
        self.assertEqual(platform_tag(arm, "macosx-10.9-universal2"), "macosx_11_0_arm64")
        self.assertEqual(platform_tag(intel, "macosx-10.9-universal2"), "macosx_10_12_x86_64")


class Labels(WithFolder):
    def test_every_kind_of_result_is_saved_with_them(self):
        data = frame(table()[0])
        for result in specopt.robust_pca(data), specopt.solve(data, penalty="nuclear", weight=1):
            result.save(self.folder)
            for copy in specopt.load(self.folder), specopt.from_bytes(result.to_bytes()):
                self.assertTrue(copy.x.equals(result.x))
                self.assertEqual(copy.predict(993, "é,2"), result.predict(993, "é,2"))
