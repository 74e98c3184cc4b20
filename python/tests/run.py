"""Runs the tests whose names hold one of the arguments, or all. With REQUIRE_HOSTS set, a skipped one is a failure."""

import os
import sys
import unittest
from pathlib import Path

TESTS = Path(__file__).resolve().parent
sys.path.insert(0, str(TESTS.parent))

loader = unittest.TestLoader()
loader.testNamePatterns = [f"*{word}*" for word in sys.argv[1:]] or None
outcome = unittest.TextTestRunner(warnings="ignore").run(loader.discover(str(TESTS)))
for reason in sorted({reason for _, reason in outcome.skipped}):
    print(f"Python tests skipped: {reason}")
has_forbidden_skips = outcome.skipped and os.environ.get("REQUIRE_HOSTS")
sys.exit(0 if outcome.testsRun > 0 and outcome.wasSuccessful() and not has_forbidden_skips else 1)
