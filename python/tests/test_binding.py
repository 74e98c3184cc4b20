"""The package agrees with the header, and with itself."""

import ctypes
import re
import unittest

from support import ROOT, run_script

import specopt
from specopt import _errors, _signatures

HEADER = re.sub(r"//.*", "", (ROOT / "include/specopt.h").read_text(encoding="utf-8"))
NUMBERS = {"double": ctypes.c_double, "int32_t": ctypes.c_int32, "int64_t": ctypes.c_int64}


def declared(pattern: str) -> list[object]:
    """The types of the arguments that follow this pattern in the header."""

    def as_type(argument: str) -> object:
        if "*" in argument:
            return ctypes.c_char_p if re.fullmatch(r"const char \*\w+", argument) else ctypes.c_void_p
        name = argument.split()[0]
        return NUMBERS.get(name) or getattr(_signatures, name.removeprefix("specopt_").upper())

    (arguments,) = re.findall(pattern + r"\(([^)]*)\);", HEADER)
    return [as_type(argument.strip()) for argument in arguments.split(",")]


class Binding(unittest.TestCase):
    def test_functions_have_the_headers_arguments(self) -> None:
        for name, types in _signatures.SIGNATURES.items():
            self.assertEqual(types, declared(f"int32_t specopt_{name}"), name)

    def test_callbacks_have_the_headers_arguments(self) -> None:
        for name, prototype in vars(_signatures).items():
            if name.endswith("_FN"):
                self.assertEqual(list(prototype._argtypes_), declared(rf"int32_t \(\*specopt_{name.lower()}\)"), name)

    def test_constants_have_the_headers_values(self) -> None:
        defined = {name: int(value) for name, value in re.findall(r"#define SPECOPT_(\w+) (-?\d+)\n", HEADER)}
        own = {name.upper(): value for name, value in _signatures.STRUCTURES.items()}
        own |= {name: getattr(_signatures, name) for name in ("ROWS", "COLS", "UNSEEN")}
        self.assertEqual(own, {name: defined[name] for name in own})
        for name, kind in {"INVALID": ValueError, "FORMAT": ValueError, "IO": OSError, "MEMORY": MemoryError}.items():
            self.assertTrue(issubclass(_errors.ERRORS[defined[f"ERROR_{name}"]], kind))
        self.assertIn(f'SPECOPT_VERSION "{specopt.__version__}"', HEADER)

    def test_both_pyprojects_describe_one_project(self) -> None:
        texts = [(folder / "pyproject.toml").read_text() for folder in (ROOT, ROOT / "python")]
        first, second = (text[text.index("[build-system]") : text.index("[tool.")] for text in texts)
        self.assertEqual(first, second)

    def test_numpy_alone_is_enough(self) -> None:
        printed = run_script("""
import sys
sys.modules.update(pandas=None, scipy=None, sklearn=None)
import pathlib, tempfile, warnings, specopt
from specopt import *
warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as folder:
    path = pathlib.Path(folder, "ratings.csv")
    path.write_text("user,item,rating\\nann,a,1\\nann,b,2\\nbo,a,3\\nbo,c,4\\ncy,b,2\\n")
    model = complete(path, weight=1)
print(model.row_labels, type(model.predict()).__name__)
try:
    specopt.Imputer
except ImportError as error:
    print(error)
""")
        self.assertEqual(printed, "['ann', 'bo', 'cy'] ndarray\nspecopt.Imputer needs scikit-learn 1.6 or later")
