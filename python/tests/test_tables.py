"""People's own tables: other rows, columns of words, totals, slips, and rows in time order."""

import csv
import gzip
import unittest

import numpy as np
from support import WithFolder, optional

import specopt
from specopt import complete

pd, pl, pa, sp, _ = map(optional, ["pandas", "polars", "pyarrow", "scipy.sparse", "openpyxl"])

SMALL = ["site,a,b", "p,1.1,11.2", "q,2.2,", "r,3.3,32.9", "s,4.4,44.1", "t,5.5,54.8"]


def table(seed, rows=200):
    random = np.random.default_rng(seed)
    truth = random.normal(size=(rows, 2)) @ random.normal(size=(2, 7)) + 0.2 * random.normal(size=(rows, 7)) + 8
    return truth, pd.DataFrame(np.where(random.random(truth.shape) < 0.2, np.nan, truth)).add_prefix("v")


def error(filled, truth, gappy):
    misses = ((np.asarray(filled, float) - truth) / truth.std(axis=0))[np.isnan(np.asarray(gappy, float))]
    return np.sqrt(np.mean(misses**2))


class WithFile(WithFolder):
    def filled(self, lines, **options):
        """The filled file's rows, and the warnings."""
        path, out = self.folder / "table.csv", self.folder / "filled.csv"
        path.write_text("\n".join([*lines, ""]), encoding="utf-8")
        model = complete(path, **options)
        model.fill_file(path, out, **options)
        return list(csv.reader(out.read_text(encoding="utf-8").splitlines())), " ".join(model.warnings)


class OtherRows(WithFolder):
    def test_only_the_fitted_rows_get_the_fitted_predictions(self):
        truth, frame = table(0, 400)
        train, test = frame[:200], frame[200:].reset_index(drop=True)
        model = complete(train)
        np.testing.assert_array_equal(model.fill(train[::-1])[::-1], model.fill(train))
        np.testing.assert_array_equal(model.fill(test), model.fill(test, match_rows=False))
        self.assertLess(error(model.fill(test), truth[200:], test), 1.2 * error(model.fill(train), truth[:200], train))
        order = train.sort_values("v0").index
        moved = train.loc[order].reset_index(drop=True)
        self.assertLess(
            error(model.fill(moved), truth[order], moved), 1.1 * error(model.fill(train), truth[:200], train)
        )

    def test_a_saved_model_knows_its_rows_and_fills_another_file(self):
        truth, frame = table(1, 400)
        complete(frame[:200]).save(self.folder / "model")
        frame[200:].to_csv(self.folder / "new.csv", index=False)
        specopt.load(self.folder / "model").fill_file(self.folder / "new.csv", self.folder / "out.csv")
        self.assertLess(error(pd.read_csv(self.folder / "out.csv"), truth[200:], frame[200:]), 0.5)

    def test_columns_of_polars_and_pyarrow_go_by_name(self):
        _, frame = table(2)
        model = complete(pl.from_pandas(frame))
        turned = frame[frame.columns[::-1]]
        for data in pl.from_pandas(turned), pa.Table.from_pandas(turned):
            np.testing.assert_array_equal(model.fill(data).to_pandas()[frame.columns], model.fill(frame.to_numpy()))
        self.assertEqual(specopt.from_bytes(model.to_bytes()).predict(3, 2), model.predict(3, 2))

    def test_labels_of_two_levels_survive_saving(self):
        _, frame = table(3)
        frame.index = pd.MultiIndex.from_product([list("abcdefghij"), np.arange(20)])
        model = complete(frame)
        loaded = specopt.from_bytes(model.to_bytes())
        self.assertEqual(loaded.predict(frame.index[5], "v1"), model.predict(("a", 5), "v1"))

    def test_repeated_sparse_entries_follow_the_option(self):
        truth = table(4, 30)[0]
        rows, cols = (np.append(index.ravel(), 0) for index in np.indices(truth.shape))
        data = sp.coo_array((np.append(truth.ravel(), 0.5), (rows, cols)))
        self.assertAlmostEqual(complete(data, duplicates="sum").fill(data)[0, 0], truth[0, 0] + 0.5)
        with self.assertRaisesRegex(ValueError, "duplicates"):
            specopt.robust_pca(data)


class WhatIsNoData(WithFile):
    def assert_gap_is_filled(self, lines, **options):
        rows, said = self.filled(lines, **options)
        self.assertAlmostEqual(float(next(row for row in rows if row[0] == "q")[-1].strip("$%")), 22.1, delta=0.5)
        return rows, said

    def test_summary_rows(self):
        for more in (
            ["Total,16.5,143.0", "Mean,3.3,35.8"],
            [",16.5,143.0"],
            ["Mean,3.3,35.8", "SD,1.74,18.65"],
            ["All,3,35"],
        ):
            with self.subTest(more):
                self.assertIn("summed up", self.assert_gap_is_filled(SMALL + more)[1])
        self.assert_gap_is_filled([SMALL[0], "Everyone,16.5,143.0", *SMALL[1:]])
        self.assertNotIn("summed up", self.filled([*SMALL, "SD,6.6,66.0"])[1])

    def test_codes_are_noticed_and_marks_are_filled(self):
        coded = [line.replace("32.9", "-999") for line in SMALL]
        self.assertIn("'missing' to -999", self.assert_gap_is_filled(coded)[1])
        for mark in "-999", "<0.01", "#DIV/0!", ":":
            rows = self.assert_gap_is_filled([line.replace("32.9", mark) for line in SMALL], missing=mark)[0]
            self.assertAlmostEqual(float(rows[3][2]), 33, delta=0.6)

    def test_a_slip_is_named_and_does_no_harm(self):
        truth, frame = table(5)
        spoilt, row = frame.copy(), frame.v2.first_valid_index()
        spoilt.loc[row, "v2"] *= 1000
        model = complete(spoilt)
        self.assertIn(f"row '{row}', column 'v2'", " ".join(model.warnings))
        self.assertLess(
            error(model.fill(spoilt), truth, frame), 1.05 * error(complete(frame).fill(frame), truth, frame)
        )
        self.assertGreater(error(complete(spoilt, screen=False).fill(spoilt), truth, frame), 2)

    def test_a_row_that_is_large_throughout_is_kept(self):
        frame = table(6)[1]
        frame.iloc[7] *= 100
        self.assertNotIn("slip", " ".join(complete(frame).warnings))

    def test_ordinary_files(self):
        dated = ["site,date,a,b", *(line.replace(",", f",2024-03-0{k},", 1) for k, line in enumerate(SMALL[1:], 1))]
        priced = [SMALL[0], *(line if line.endswith(",") else ",$".join(line.rsplit(",", 1)) for line in SMALL[1:])]
        for lines in [*SMALL, "", "Source: survey, 2024"], [line.rstrip(",") for line in SMALL], dated, priced:
            with self.subTest(lines):
                self.assert_gap_is_filled(lines)
        for units in ",-,-", ",kg,1", "unit,m,s":
            self.assertEqual(self.assert_gap_is_filled([SMALL[0], units, *SMALL[1:]])[0][1], units.split(","))
        people = [
            "name,age,income",
            *(f"p{k}x,{20 + k % 40},{'' if k == 9 else 1000 * (20 + k % 40)}" for k in range(60)),
        ]
        self.assertAlmostEqual(int(self.filled(people)[0][10][2]), 29000, delta=300)

    def test_long_files_with_answers_totals_and_footers(self):
        lines = [f"u{i},m{j},{'yes' if (i + j) % 3 else 'no'}" for i in range(6) for j in range(5)]
        path = self.folder / "long.csv"
        path.write_text("\n".join(["user,item,liked", *lines, "Total,,20", "Source: survey, 2024", ""]))
        model = complete(path, weight=1e-3)
        self.assertEqual(
            (len(model.row_labels), round(model.predict("u0", "m1")), round(model.predict("u0", "m3"))), (6, 1, 0)
        )

    def test_gzip_and_workbooks(self):
        packed, book, out = (self.folder / name for name in ("t.csv.gz", "t.xlsx", "out.csv"))
        packed.write_bytes(gzip.compress("\n".join(SMALL).encode()))
        pd.read_csv(packed).to_excel(book, index=False, startrow=1, startcol=2)
        complete(packed).fill_file(packed, packed)
        model = complete(book)
        model.fill_file(book, out)
        for path in packed, out:
            self.assertAlmostEqual(pd.read_csv(path).b[1], 22.1, delta=0.5)
        with self.assertRaisesRegex(ValueError, "workbook"):
            model.fill_file(book, book)
        packed.write_bytes(packed.read_bytes()[:-9])
        with self.assertRaisesRegex(ValueError, "cut short"):
            specopt.complete(packed)

    def test_sixty_thousand_columns(self):
        values = np.outer([1, 2, 4, 5, 7], np.random.default_rng(0).uniform(1, 2, 60_000))
        pd.DataFrame(values.round(4), list("abcde")).add_prefix("gene").to_csv(self.folder / "genes.csv")
        self.assertEqual(len(complete(self.folder / "genes.csv", weight=1).col_labels), 60_000)


class KindsOfColumn(WithFile):
    def survey(self):
        truth, frame = table(7, 400)
        whole = pd.DataFrame({
            "owner": truth[:, 0] > 8,
            "size": np.array(["low", "mid", "high, very"])[np.digitize(truth[:, 1], np.quantile(truth[:, 1], [0.3, 0.7]))],
            "zip": np.where(truth[:, 2] > 8, "02120", "02162"),
            "visits": np.maximum(truth[:, 3] - 8, 0).round().astype(int),
        })  # fmt: skip
        unknown = np.random.default_rng(0).random(whole.shape) < 0.2
        return truth, frame, whole, unknown

    def test_a_file_is_filled_in_its_own_spelling(self):
        _, frame, whole, unknown = self.survey()
        text = whole.astype(str).mask(unknown).join(frame).to_csv(index_label="id")
        rows = np.array(self.filled(text.splitlines())[0])[1:, 1:5]
        for k, name in enumerate(whole):
            right = whole[name].astype(str)
            self.assertLessEqual(set(rows[:, k]), set(right), name)
            self.assertGreater(np.mean((rows[:, k] == right)[unknown[:, k]]), 0.6, name)

    def test_a_frame_keeps_its_types_and_words_do_no_harm(self):
        truth, frame, whole, unknown = self.survey()
        mixed = whole.mask(unknown).astype({"size": "category", "owner": "boolean"}).join(frame)
        filled = complete(mixed).fill(mixed)
        self.assertFalse(filled.isna().any(axis=None))
        self.assertEqual(list(filled.dtypes), list(mixed.dtypes))
        self.assertLess(
            error(filled[frame.columns], truth, frame), 1.1 * error(complete(frame).fill(frame), truth, frame)
        )
        self.assertEqual(sum(complete(pl.from_pandas(mixed)).fill(pl.from_pandas(mixed)).null_count().row(0)), 0)

    def test_each_column_is_clipped_to_its_own_range(self):
        frame = table(8)[1]
        frame["v0"] = frame.v0.clip(lower=8)
        model = specopt.from_bytes(complete(frame, clip=True).to_bytes())
        self.assertEqual(model.predict().v0.min(), 8)


class TimeOrder(unittest.TestCase):
    def test_neighbours_fill_an_outage_as_well_as_interpolation(self):
        random = np.random.default_rng(0)
        smooth = pd.DataFrame(random.normal(size=(700, 8))).rolling(12).mean().rolling(6).mean().dropna().to_numpy()
        truth = (
            smooth[:, :2] @ random.normal(size=(2, 6))
            + 0.5 * smooth[:, 2:]
            + 0.02 * random.normal(size=(len(smooth), 6))
        )
        scattered = np.where(random.random(truth.shape) < 0.1, np.nan, truth)
        outages = np.where((np.arange(len(truth)) % 25 // 2 == 5)[:, None], np.nan, truth)
        for gappy in scattered, outages:
            interpolated = error(pd.DataFrame(gappy).interpolate(limit_direction="both"), truth, gappy)
            model = complete(gappy)
            self.assertIn("the order of the rows", model.report)
            self.assertLess(error(model.fill(gappy), truth, gappy), 1.1 * interpolated)
            later = complete(gappy[:400], ordered=True).fill(gappy[400:])
            self.assertLess(error(later, truth[400:], gappy[400:]), 1.3 * interpolated)
        self.assertNotIn("order", complete(random.permutation(scattered)).report)
