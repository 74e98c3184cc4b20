"""A fill changes the gaps and nothing else: in random tables of every kind of column, and in the ways that people save them."""

import csv
import datetime
import decimal
import gzip
import io
import os
import subprocess
import unittest
import zipfile

import numpy as np
from support import ROOT, WithFolder, optional

import specopt

pd, pl, pa, openpyxl = map(optional, ["pandas", "polars", "pyarrow", "openpyxl"])

COUNT = int(os.environ.get("SPECOPT_TABLES", "27"))
WORDS = (
    ["none", "aspirin", "statin"],
    ["ND", "SD", "MN"],
    ["None", "Mild", 'very, "very"'],
    ["nil", "-", "Zoë"],
    ["missing", "null", "?"],
)
SMALL = ["site,a,b", "p,1.1,11.2", "q,2.2,", "r,3.3,32.9", "s,4.4,44.1", "t,5.5,54.8"]


def thirds(signal):
    return np.digitize(signal, np.quantile(signal, [1 / 3, 2 / 3]))


def typed_columns(random, x):
    """For each kind: its cells, which follow the signal x, and whether its gaps can be filled."""
    rows, words = len(x), np.array(WORDS[random.integers(len(WORDS))], object)
    days = pd.date_range("2024-03-30", periods=rows, freq="7h", tz="Europe/Oslo") + pd.Timedelta(1, "ns")
    return {
        "single": (pd.array(x / 3, "Float32"), True),
        "small": (pd.array(np.clip(128 + 90 * x, 0, 255).round(), "UInt8"), True),
        "count": (pd.array((1e12 * x).round(), "Int64"), True),
        "flag": (pd.array(x > 0, "boolean"), True),
        "word": (pd.array(words[thirds(x)], "string"), True),
        "level": (pd.Categorical(words[thirds(x)], words[::-1], ordered=True), True),
        "price": (np.array([decimal.Decimal(f"{20 + value:.2f}") for value in x]), True),
        "key": (pd.array(2**62 + 3 * np.arange(rows) + 1, "Int64"), False),
        "when": (days, False),
        "span": (pd.to_timedelta(np.arange(rows), "s"), False),
        "remark": (pd.array([f"see {k}" for k in range(rows)], "string"), False),
    }


def written_columns(random, x):
    words = np.array(WORDS[random.integers(len(WORDS))])
    return {
        "share": ([f"{50 + 9 * value:.1f}%" for value in x], True),
        "price": ([f"${5000 + 900 * value:,.2f}" for value in x], True),
        "profit": ([f"({-value:,.2f})" if value < 0 else f"{value:,.2f}" for value in 2000 * x], True),
        "balance": ([f"{-value:.2f}-" if value < 0 else f"{value:.2f}" for value in x], True),
        "visits": ([str(round(abs(4 * value))) for value in x], True),
        "tiny": ([f"{value:.3e}" for value in 1e-9 * x], True),
        "owner": (np.where(x > 0, "Yes", "No"), True),
        "word": (words[thirds(x)], True),
        "zip": (np.where(x > 0, "02120", "02162"), True),
        "plot_id": ([str(2**62 + 3 * k + 1) for k in range(len(x))], False),
        "when": ([str(datetime.date(2024, 1, 1) + datetime.timedelta(k)) for k in range(len(x))], False),
        "remark": ([f"see\nnote {k}, too" for k in range(len(x))], False),
    }


def random_table(seed, kinds):
    """The frame, which of its cells are to be gaps, and the columns that can be filled."""
    random = np.random.default_rng(seed)
    signal = random.normal(size=random.integers(30, 90))
    columns = {name: (signal + 0.3 * random.normal(size=len(signal)), True) for name in ("x", "y")}
    columns |= {name: column for name, column in kinds(random, signal).items() if random.random() < 0.5}
    names = random.permutation(list(columns)).tolist()
    frame = pd.DataFrame({name: columns[name][0] for name in names})
    is_gap = random.random(frame.shape) < 0.15
    is_gap[random.integers(1, len(frame) - 1)] |= [columns[name][1] for name in names]
    return frame, is_gap, [name for name in names if columns[name][1]]


class WithCommand(WithFolder):
    def run_fill(self, content, *flags):
        """The filled rows, or none after a refusal; and what was said."""
        path = self.folder / "table"
        path.write_bytes(content if isinstance(content, bytes) else "\n".join([*content, ""]).encode())
        done = subprocess.run([ROOT / "build/specopt", "fill", path, *flags], capture_output=True, check=False)
        delimiter = ";" if b";" in done.stdout[:40] else "\t" if b"\t" in done.stdout[:40] else ","
        return list(csv.reader(io.StringIO(done.stdout.decode("utf-8-sig")), delimiter=delimiter)), done.stderr.decode()


class Populations(WithCommand):
    def test_frames_keep_their_kind_their_schema_and_each_known_cell(self):
        for seed in range(COUNT):
            frame, is_gap, fillable = random_table(seed, typed_columns)
            gappy = frame.mask(is_gap)
            model = specopt.complete(gappy)
            with self.subTest(seed):
                filled = model.fill(gappy)
                pd.testing.assert_frame_equal(filled.mask(is_gap), gappy, check_exact=True)
                self.assertFalse(filled[fillable].isna().any(axis=None))
                arrow = pa.Table.from_pandas(gappy, preserve_index=False)
                polars = pl.from_arrow(arrow)
                for given, back in (arrow, model.fill(arrow)), (polars, model.fill(polars)):
                    self.assertEqual((type(back), back.schema), (type(given), given.schema))
                    given, back = (pl.DataFrame(table) for table in (given, back))
                    for name, known in zip(frame, ~is_gap.T):
                        self.assertTrue(back[name].filter(known).equals(given[name].filter(known)), name)
                        self.assertEqual(back[name].null_count(), 0 if name in fillable else (~known).sum(), name)

    def test_files_keep_each_known_cell(self):
        for seed in range(COUNT):
            frame, is_gap, fillable = random_table(seed, written_columns)
            mark, delimiter = ("", "NA", "#N/A")[seed % 3], ",;\t"[seed // 3 % 3]
            gappy = frame.astype(str).mask(is_gap, mark)
            text = gappy.to_csv(index=False, sep=delimiter, lineterminator="\r\n" if seed % 2 else "\n")
            with self.subTest(seed):
                rows, said = self.run_fill(text.encode("utf-8-sig" if seed % 5 else "utf-8"))
                self.assertEqual(rows[:1], [list(frame)], said)
                filled = pd.DataFrame(rows[1:], columns=rows[0])
                self.assertEqual(filled.mask(is_gap, mark).values.tolist(), gappy.values.tolist())
                self.assertFalse((filled[fillable] == mark).any(axis=None), said)


class Frames(unittest.TestCase):
    def test_a_new_row_is_filled_alike_alone_and_among_others(self):
        frame, is_gap, _ = random_table(3, typed_columns)
        gappy = frame.assign(kind=np.array(["a", "b", "c"])[thirds(frame.x)]).mask(np.c_[is_gap, is_gap[:, 0]])
        model, batch = specopt.complete(gappy[10:]), gappy[:10].copy()
        batch.loc[4, "x"] = 40
        pd.testing.assert_frame_equal(pd.concat([model.fill(batch[k : k + 1]) for k in range(10)]), model.fill(batch))

    def test_an_empty_column_gets_no_invented_number(self):
        frame = pl.DataFrame({"x": [1.5, 2.5, 3.5, 4.5], "y": [3, None, 7, 9], "nothing": [None] * 4})
        with self.assertWarnsRegex(specopt.SpecOptWarning, "'nothing'"):
            self.assertTrue(specopt.complete(frame).fill(frame).equals(frame.with_columns(y=pl.Series([3, 5, 7, 9]))))

    def test_the_imputer_takes_words_and_marks(self):
        optional("sklearn")
        x = np.linspace(-1, 1, 60)
        frame = pd.DataFrame(
            {"x": x, "y": 2 * x + np.sin(99 * x) / 50, "side": np.where(x > 0, "right", "left")}, [7] * 60
        )
        spoilt = frame.copy()
        spoilt.iloc[5, 1:] = -999, None
        imputer = specopt.Imputer(options={"missing": -999}).fit(spoilt)
        for filled in imputer.transform(spoilt).iloc[5], imputer.transform(spoilt[5:6]).iloc[0]:
            self.assertEqual((round(filled.y - frame.y.iloc[5], 1), filled.side), (0, "left"))


class Files(WithCommand):
    def assert_gap_is_filled(self, lines):
        rows, said = self.run_fill(lines)
        self.assertAlmostEqual(float(next(row for row in rows if row[0] == "q")[2]), 22.1, delta=0.5, msg=said)
        return rows, said

    def test_a_mark_among_words_is_a_gap_only_if_the_file_says_so(self):
        def words(gap, cell, quote=""):
            lines = [
                f"{k}.5,{gap if k == 3 else 2 * k},{cell if k == 8 else quote + 'ab'[k > 5] + quote}" for k in range(12)
            ]
            rows, said = self.run_fill([",".join(quote + name + quote for name in "xyw"), *lines])
            return rows[9][2], "taken as a word" in said

        self.assertEqual(words("", "NA"), ("NA", True))
        self.assertEqual(words("NA", "NA"), ("b", False))
        self.assertEqual(words("", "NA", quote='"'), ("b", False))
        self.assertEqual(words("NA", '"NA"', quote='"'), ("NA", True))

    def test_a_word_among_numbers_stays_with_a_note(self):
        rows, said = self.assert_gap_is_filled([*SMALL, "u,6.6,rotary"])
        self.assertTrue(rows[6][2] == "rotary" and "'rotary'" in said)

    def test_negative_numbers_of_accountants(self):
        for spell in "({:,.2f})".format, "{:.2f}-".format, "(${:,.2f})".format:
            lines = [f"s{k};{k}.5;{'' if k == 2 else spell(1000 * k + 500)}" for k in range(7)]
            self.assertEqual(self.run_fill(["site;size;loss", *lines])[0][3][2], spell(2500))

    def test_summary_rows_are_known_by_their_values(self):
        described = pd.read_csv(io.StringIO("\n".join(SMALL))).describe().round(3).to_csv(header=False).split()
        for more in ["Average,3.3,35.8", "Std. dev.,1.74,18.65"], ["Summe,16.5,143.0", "Höchst,5.5,54.8"], described:
            self.assertIn("summed up", self.assert_gap_is_filled(SMALL + more)[1])
        self.assertIn("summed up", self.assert_gap_is_filled([*SMALL, "Total,16.5,165.1"])[1])
        rows, said = self.assert_gap_is_filled([*SMALL, "25%,6.6,66.0", "50%,7.7,"])
        self.assertTrue("summed up" not in said and abs(float(rows[7][2]) - 77) < 1, said)

    def test_a_second_header_of_years_is_no_data(self):
        for years in ",2023,2024", "site,2024,2024":
            self.assertEqual(self.assert_gap_is_filled([SMALL[0], years, *SMALL[1:]])[0][1], years.split(","))

    def test_a_row_of_gaps_is_filled_but_not_a_spacer_or_a_spreadsheets_tail(self):
        lines = [line.partition(",")[2] for line in SMALL]
        rows = self.run_fill([*lines[:3], ",", *lines[3:], ",", ","])[0]
        self.assertEqual([all(row) for row in rows], [True] * 7 + [False] * 2)
        self.assertEqual(self.assert_gap_is_filled([*SMALL[:3], ",,", *SMALL[3:]])[0][3], ["", "", ""])

    def test_only_a_plain_list_of_entries_is_refused(self):
        panel = [
            f"{land},{2000 + k},{'' if k == 2 else gdp + k},{gdp + 2 * k}"
            for land, gdp in (("A", 10), ("B", 30))
            for k in range(8)
        ]
        self.assertEqual(self.run_fill(["country,year,gdp,people", *panel])[0][3][2], "12")
        self.assertIn("lists entries", self.run_fill(["user,film,rating", "a,x,1", "a,y,NA", "b,x,2"])[1])

    def test_what_unpacks_without_end_is_refused(self):
        self.assertIn("limit", self.run_fill(gzip.compress(bytes(10**7)) * 30)[1])
        self.assertIn("100000", self.run_fill(SMALL, "--draws", "1e9")[1])


class Workbooks(WithCommand):
    def book(self):
        book = openpyxl.Workbook()
        book.active.append(["site", "a", "b", "extra"])
        for k in range(1, 21):
            book.active.append([f"s{k}", k + 0.5, None if k == 3 else 2 * k + 1])
        return book

    def fill_book(self, book, *flags):
        content = io.BytesIO()
        book.save(content)
        return self.run_fill(content.getvalue(), *flags)

    def test_each_cell_comes_out_as_it_shows(self):
        shown = [
            (datetime.time(9, 5), {}, "09:05:00"),
            (datetime.timedelta(hours=30, minutes=1), {}, "30:01:00"),
            (datetime.datetime.fromisoformat("2024-03-01 10:30"), {}, "2024-03-01 10:30:00"),
            (0.125, {"number_format": "0.0%"}, "12.5%"),
            (2120, {"number_format": "00000"}, "02120"),
            ("=1+1", {"data_type": "s"}, "'=1+1"),
            ("two\nlines", {}, "two\nlines"),
        ]
        for value, style, text in shown:
            book = self.book()
            for row in range(2, 22):
                cell = book.active.cell(row, 4, value)
                for name, setting in style.items():
                    setattr(cell, name, setting)
            rows, said = self.fill_book(book)
            self.assertEqual(rows[3], ["s3", "3.5", "7", text], said)

    def test_merged_cells_and_formulas_are_no_gaps(self):
        book = self.book()
        book.active["D2"], book.active["D12"], book.active["C6"] = 1.5, 2.5, "=B6*2"
        book.active.merge_cells("D2:D11")
        book.active.merge_cells("D12:D21")
        rows, said = self.fill_book(book)
        self.assertEqual([row[3] for row in rows[1:]], ["1.5"] * 10 + ["2.5"] * 10)
        self.assertTrue(rows[5][2] == "'=B6*2" and "formula" in said and "C6" in said)

    def test_only_visible_sheets_are_chosen_and_a_refusal_names_the_others(self):
        book = self.book()
        book.create_sheet("lookup", 0).append([1, 2, 3])
        book["lookup"].sheet_state, book.active = "hidden", 1
        self.assertEqual(len(self.fill_book(book)[0]), 21)
        book.create_sheet("cover", 0).append(["Report"])
        self.assertIn("'sheet'", self.fill_book(book)[1])
        self.assertEqual(len(self.fill_book(book, "--sheet", "Sheet")[0]), 21)

    def test_a_stray_cell_costs_nothing_and_limits_hold(self):
        book = self.book()
        book.active.cell(1, 16384, "x")
        self.assertEqual(len(self.fill_book(book)[0][3]), 6)
        sound, spoilt = io.BytesIO(), io.BytesIO()
        book.save(sound)
        with zipfile.ZipFile(sound) as parts, zipfile.ZipFile(spoilt, "w") as copy:
            for name in parts.namelist():
                copy.writestr(name, parts.read(name).replace(b">extra<", b">" + b"x" * 40_000 + b"<"))
        self.assertIn("D1 is over the limit", self.run_fill(spoilt.getvalue())[1])
