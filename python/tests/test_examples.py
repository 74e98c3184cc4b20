"""The example scripts, each of which asserts that its answer is good."""

import unittest

from support import ROOT, run_script


class Examples(unittest.TestCase):
    def test_each_runs_to_its_end(self):
        scripts = sorted((ROOT / "python/examples").glob("*.py"))
        self.assertTrue(scripts)
        for script in scripts:
            with self.subTest(script.name):
                printed = run_script(f"import runpy; runpy.run_path({str(script)!r}); print('ended')")
                self.assertTrue(printed.endswith("ended"), printed)
