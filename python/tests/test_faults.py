"""Faults of detectors and of files, which must not give a wrong answer in silence."""

import ctypes
import fcntl
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
from support import ROOT, WithFolder, optional

import specopt


def relative(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


class Seeded(WithFolder):
    def setUp(self):
        super().setUp()
        self.random = np.random.default_rng(0)


class RobustPca(Seeded):
    def test_noise_that_grows_with_the_signal(self):
        peaks = np.exp(-(((np.arange(150) - self.random.uniform(0, 150, (2, 1))) / 6) ** 2))
        for height in 30, 2000:
            mean = self.random.gamma(3, 1, (250, 2)) @ (height * peaks + 2)
            spikes = self.random.random(mean.shape) < 0.002
            split = specopt.robust_pca(self.random.poisson(mean) + 5 * height * spikes)
            self.assertLessEqual(split.rank, 3)
            self.assertLess(np.mean(split.sparse[~spikes] != 0), 0.006)
            self.assertTrue(np.all(split.sparse[spikes] > 0))

    def test_rows_or_columns_of_junk(self):
        for turned in False, True, False, True:
            truth = self.random.normal(size=(150, 3)) @ self.random.normal(size=(3, 40))
            data = truth + 0.1 * self.random.normal(size=truth.shape)
            data[:15] = 17 * self.random.normal(size=(15, 40))
            found = specopt.robust_pca(data.T).x.T if turned else specopt.robust_pca(data).x
            self.assertLess(relative(found[15:], truth[15:]), 0.05)

    def video(self, noise, sky, count=60):
        frames = np.outer(self.random.uniform(30, 210, 500), 1 + 0.04 * np.cos(np.arange(count) * np.pi / 10))
        frames += noise * self.random.normal(size=frames.shape)
        frames[:sky] = 255
        moving = np.abs(np.arange(500)[:, None] - 200 - 290 * np.arange(count) / count) < 8
        return np.where(moving, 3, frames).round(), frames, moving

    def test_eight_bit_video(self):
        for noise, sky in (0, 0), (0, 120), (2, 120):
            self.assertLessEqual(specopt.robust_pca(self.video(noise, sky)[0]).rank, 2)

    def test_new_frames(self):
        data, scene, moving = self.video(1, 0, 120)
        model = specopt.from_bytes(specopt.robust_pca(data[:, ::2]).to_bytes())
        for split in (
            model.split(data[:, 1::2][:, :25]),
            specopt.robust_pca(data[:, ::2].T).split(data[:, 1::2][:, :25].T),
        ):
            x, sparse = (split.x, split.sparse) if len(split.x) == 500 else (split.x.T, split.sparse.T)
            self.assertLess(relative(x, scene[:, 1::2][:, :25]), 0.012)
            self.assertGreater(np.mean((sparse != 0) == moving[:, 1::2][:, :25]), 0.99)
        with self.assertRaisesRegex(ValueError, "axis"):
            model.split(data[:, 1::2])


class Detector(Seeded):
    def setUp(self):
        super().setUp()
        self.truth = 25 * (1 + self.random.random((15, 20))) * np.exp(1j * self.random.random((15, 20)))
        self.masks = self.random.choice([1, -1, 1j, -1j], (8, 15, 20))
        self.counts = self.random.poisson(abs(np.fft.fft2(self.masks * self.truth, norm="ortho")) ** 2).astype(float)

    def retrieve(self, counts, **options):
        result = specopt.phase_retrieval(specopt.Masks(self.masks), counts, **options)
        turned = result.signal * np.exp(1j * np.angle(np.vdot(result.signal, self.truth)))
        return relative(turned, self.truth), " ".join(result.warnings)

    def test_saturation(self):
        miss, said = self.retrieve(np.minimum(self.counts, 2300))
        self.assertLess(miss, 0.04)
        self.assertIn("saturate at 2300", said)

    def test_a_spoilt_pattern_is_named(self):
        for exposure, fault in (0, "empty"), (2, "overexposed"), (10, "overexposed"):
            miss, said = self.retrieve(self.counts * np.where(np.arange(8) == 5, exposure, 1)[:, None, None])
            self.assertLess(miss, 0.03)
            self.assertIn(f"Pattern 6 of 8 (from 1) seems to be {fault}", said)

    def test_centred_patterns(self):
        self.assertEqual(self.retrieve(np.fft.fftshift(self.counts, (1, 2)), centred=True), self.retrieve(self.counts))
        self.assertEqual(self.retrieve(self.counts)[1], "")


class Files(Seeded):
    def model(self):
        return specopt.complete(np.outer(np.arange(1.0, 9), np.arange(2.0, 8)))

    def test_any_changed_digit_is_noticed(self):
        self.model().save(self.folder)
        for path in self.folder.iterdir():
            saved = path.read_bytes()
            at = max(saved.rfind(b"%d" % digit, 0, saved.find(b"file: ")) for digit in range(10))
            path.write_bytes(saved[:at] + (b"2" if saved[at] == ord("1") else b"1") + saved[at + 1 :])
            with self.assertRaises(ValueError, msg=path.name):
                specopt.load(self.folder)
            path.write_bytes(saved)

    def test_a_signal_does_not_end_the_wait_for_a_lock(self):
        model, other = self.model(), os.open(self.folder, os.O_RDONLY)
        fcntl.flock(other, fcntl.LOCK_EX)
        self.addCleanup(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, lambda *_: None))
        found = []

        def interrupt_then_release():
            for _ in range(10):
                time.sleep(0.02)
                signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            found.extend(self.folder.iterdir())
            os.close(other)

        thread = threading.Thread(target=interrupt_then_release)
        thread.start()
        model.save(self.folder)
        thread.join()
        self.assertEqual(found, [])

    def test_standard_output_is_written_on_and_not_replaced(self):
        table, log = self.folder / "t.csv", self.folder / "log"
        table.write_text("a,b\n1.5,3\n2.5,\n3.5,7\n4.5,9\n")
        log.write_text("earlier\n")
        program = "import specopt, sys; specopt.complete(sys.argv[1]).fill_file(sys.argv[1], '/dev/stdout')"
        with log.open("a") as out:
            subprocess.run(
                [sys.executable, "-W", "ignore", "-c", program, table], stdout=out, check=True, cwd=ROOT / "python"
            )
        self.assertEqual(log.read_text().splitlines()[:3], ["earlier", "a,b", "1.5,3"])

    def test_escapes_are_spelt_out(self):
        for call in lambda: specopt.complete("no\x1b[2Jfile"), lambda: specopt.complete(np.eye(2), loss="\x1b[31m"):
            with self.assertRaises(specopt.SpecOptError) as raised:
                call()
            self.assertNotIn("\x1b", str(raised.exception))

    def test_empty_lines_change_nothing(self):
        part = np.outer(np.arange(1.0, 9), np.arange(2.0, 8)) + self.random.normal(size=(8, 6))
        rows, cols = np.indices(part.shape)
        whole = specopt.complete(
            optional("scipy.sparse").coo_array((part.ravel(), (5 * rows.ravel(), 7 * cols.ravel())), (50, 70)), weight=1
        )
        alone = specopt.complete(part, weight=1)
        np.testing.assert_array_equal(whole.predict(5 * rows, 7 * cols), alone.predict())
        np.testing.assert_array_equal(whole.certificate[5 * rows, 7 * cols], alone.certificate)
        self.assertEqual(np.linalg.norm(whole.certificate[1::5]), 0)

    def test_a_foreign_signal_handler_is_left_in_place(self):
        def action():
            buffer = ctypes.create_string_buffer(512)
            libc.sigaction(signal.SIGINT, None, buffer)
            # The handler comes first, and the flags after a mask of which only the start is set.
            return buffer.raw[:16], buffer.raw[136:140]

        libc = ctypes.CDLL(None)
        self.addCleanup(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        libc.signal(signal.SIGINT, libc.abs)
        before, during = action(), []
        specopt.complete(self.random.normal(size=(9, 9)), weight=1, progress=lambda _: during.append(action()))
        self.assertEqual({action(), *during}, {before})
