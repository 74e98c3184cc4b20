"""One call of the library: its options, and callbacks that no exception escapes from."""

import ctypes
import functools
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from specopt._library import Handle, invoke
from specopt._signatures import LOG_FN, PROGRESS_FN

SignalHandler = Callable[[int, FrameType | None], object]
SIGNALS = tuple(signal.valid_signals())
# More than a struct sigaction takes on any system.
SIGACTION_BYTES = 512


class Progress(NamedTuple):
    """One iteration. The residual is NaN for an iterate that the low-rank path did not certify."""

    iteration: int
    objective: float
    residual: float
    rank: int
    seconds: float


Watcher = Callable[[Progress], object]


def _as_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, list | tuple):
        return ",".join(map(_as_text, value))
    return str(float(value) if isinstance(value, np.floating) else value)


def new_options(settings: Mapping[str, object]) -> Handle:
    """None leaves an option at its default, and `lambda_` stands for the option whose name Python reserves."""
    options = Handle("options", "options_new")
    for name, value in settings.items():
        if value is not None:
            invoke("options_set", options, name.removesuffix("_"), _as_text(value))
    return options


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _set_python_handler(number: int, handler: SignalHandler) -> None:
    """signal.signal() also replaces the C handler and its flags, which may be another library's, so those are put back."""
    if sys.platform == "win32":
        signal.signal(number, handler)
        return
    action = ctypes.create_string_buffer(SIGACTION_BYTES)
    was_read = _sigaction()(number, None, action) == 0
    signal.signal(number, handler)
    if was_read:
        _sigaction()(number, action, None)


@functools.cache
def _sigaction() -> Any:
    return ctypes.CDLL(None).sigaction


class Call:
    """Keeps the C callbacks alive, and holds the first exception until the library has returned."""

    def __init__(self, settings: Mapping[str, object], progress: Watcher | None, verbose: bool) -> None:
        self.options = new_options(settings)
        self._callbacks: list[object] = []
        self._raised: BaseException | None = None
        self._is_catching = False
        self._progress = progress
        self._verbose = verbose

    def callback(self, prototype: Any, work: Callable[..., object]) -> object:
        """`work` as a C function that ignores its user data. It stops the library by returning True or by raising."""

        def shielded(_user_data: object, *arguments: object) -> bool:
            if self._raised is not None:
                return True
            try:
                self._is_catching = True
                should_stop = work(*arguments) is True
                self._is_catching = False
                return should_stop
            except BaseException as exception:  # noqa: BLE001 - run() raises it again.
                self._is_catching = False
                self._raised = exception
                return True

        self._callbacks.append(prototype(shielded))
        return self._callbacks[-1]

    def run(self, work: Callable[[], Handle]) -> Handle:
        """Runs the functions that call back. An exception from a callback takes the place of their outcome."""
        self._watch()
        try:
            with self._deferring_signals():
                result = work()
        except Exception:
            if self._raised is None:
                raise
        finally:
            # They refer to this object, and the cycle would keep the user's data until the next collection.
            self._callbacks.clear()
        if self._raised is not None:
            raise self._raised
        return result

    def _watch(self) -> None:
        def report(*state: Any) -> bool:
            return self._progress is not None and bool(self._progress(Progress(*state)))

        def log(line: bytes) -> None:
            print(line.decode(), file=sys.stderr)

        # Python handles a signal only when the main thread runs Python code, which this callback makes it do.
        if self._progress is not None or _is_main_thread():
            invoke("options_set_progress", self.options, self.callback(PROGRESS_FN, report), None)
        if self._verbose:
            invoke("options_set_log", self.options, self.callback(LOG_FN, log), None)

    @contextmanager
    def _deferring_signals(self) -> Iterator[None]:
        """A signal's handler runs as a callback starts, before its `try`, where ctypes would drop the exception."""
        handlers = {number: signal.getsignal(number) for number in SIGNALS} if _is_main_thread() else {}
        originals = {number: handler for number, handler in handlers.items() if callable(handler)}
        wrappers = {number: self._deferred(handler) for number, handler in originals.items()}
        try:
            for number, wrapper in wrappers.items():
                _set_python_handler(number, wrapper)
            yield
        finally:
            for number, wrapper in wrappers.items():
                # A callback may have set a handler of its own.
                if signal.getsignal(number) is wrapper:
                    _set_python_handler(number, originals[number])

    def _deferred(self, handler: SignalHandler) -> SignalHandler:
        def wrapper(number: int, frame: FrameType | None) -> None:
            try:
                handler(number, frame)
            except BaseException as exception:
                if self._is_catching:
                    raise
                self._raised = exception

        return wrapper
