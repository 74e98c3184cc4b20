"""Builds the library with cargo and puts it in the wheel. Cargo honours CARGO_TARGET_DIR, and reuses what is fresh."""

import json
import os
import runpy
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

CRATE = Path(__file__).resolve().parent.parent
SHARED_SUFFIXES = (".so", ".dylib", ".dll")


def build_library() -> Path:
    cargo = shutil.which(os.environ.get("CARGO", "cargo"))
    if cargo is None:
        raise RuntimeError("building specopt needs Rust, and cargo was not found: install it from https://rustup.rs")
    command = [cargo, "build", "--release", "--lib", "--locked", "--message-format=json-render-diagnostics"]
    printed = subprocess.run(command, cwd=CRATE, check=True, stdout=subprocess.PIPE).stdout
    messages = map(json.loads, printed.splitlines())
    artifacts = (message for message in messages if message["reason"] == "compiler-artifact")
    own = next(artifact for artifact in artifacts if artifact["target"]["name"] == "specopt")
    return next(Path(name) for name in own["filenames"] if name.endswith(SHARED_SUFFIXES))


class LibraryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        library = build_library()
        if version == "editable":
            # An editable install runs from the checkout, and finds the library there.
            (CRATE / "build").mkdir(exist_ok=True)
            (CRATE / "build" / library.name).unlink(missing_ok=True)
            shutil.copy(library, CRATE / "build")
            return
        build_data["force_include"][str(library)] = f"specopt/{library.name}"
        build_data["force_include"][str(CRATE / "LICENSE")] = "specopt/LICENSE"
        build_data["pure_python"] = False
        # The library does not link to Python, so one wheel serves every version.
        platform_tag = runpy.run_path(str(CRATE / "python" / "wheel_tag.py"))["platform_tag"]
        build_data["tag"] = "py3-none-" + platform_tag(library.read_bytes(), sysconfig.get_platform())
