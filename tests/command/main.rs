//! The `specopt` command, as a user runs it.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

struct Folder(TempDir);

struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Folder {
    /// With table.csv, whose columns b to e are near multiples of a and whose one gap is 100; and ratings.csv.
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        let cell = |i: u32, j: u32| match (i, j) {
            (10, 2) => String::new(),
            _ => format!("{:.3}", 10f64.powi(j as i32 - 1) * (f64::from(i) + 0.02 * f64::from(i * i * j + j).sin())),
        };
        let row = |i: u32| format!("r{i},{}\n", (1..=5).map(|j| cell(i, j)).collect::<Vec<_>>().join(","));
        folder.write("table.csv", &format!("name,a,b,c,d,e\n{}", (1..=40).map(row).collect::<String>()));
        let pairs = (1..=60).flat_map(|u| (1..=20).map(move |f| (u, f))).filter(|(u, f)| (7 * u + f * f) % 5 != 0);
        let lines = pairs.map(|(u, f)| format!("u{u},f{f},{}\n", rating(u, f)));
        folder.write("ratings.csv", &format!("user,film,rating\n{}", lines.collect::<String>()));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn piped(&self, line: &str, input: &str) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_specopt"));
        command.args(line.split(' ')).current_dir(self.0.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    fn run(&self, line: &str) -> Ran {
        self.piped(line, "")
    }

    fn ok(&self, line: &str) -> String {
        let ran = self.run(line);
        assert_eq!(ran.code, 0, "{line}: {}", ran.err);
        ran.out
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }
}

fn rating(user: u32, film: u32) -> f64 {
    3.0 + f64::from(user).sin() * f64::from(film).cos()
}

/// A field of the first line that begins so.
fn number(text: &str, beginning: &str, field: usize) -> f64 {
    text.lines().find(|line| line.starts_with(beginning)).unwrap().split(',').nth(field).unwrap().parse().unwrap()
}

#[test]
fn help_fits_a_screen_and_opens_with_an_example() {
    let folder = Folder::new();
    for task in ["", "fill ", "fit ", "predict ", "recommend ", "robust-pca ", "sdp "] {
        let help = folder.ok(&format!("{task}--help"));
        assert!(help.starts_with(&format!("Example:  specopt {task}")) && help.lines().count() <= 24, "{help}");
    }
    assert_eq!(folder.ok("options").lines().count(), 2 * specopt::Options::TABLE.len());
    assert!(folder.ok("options huber").contains("--huber-threshold VALUE"));
}

#[test]
fn fill_writes_the_gap_and_says_what_it_did() {
    let folder = Folder::new();
    let said = folder.ok("fill table.csv -o filled.csv --save model");
    assert!(said.contains("199 values in 40 rows") && said.contains("% of that of column means"), "{said}");
    let filled = folder.read("filled.csv");
    assert!((number(&filled, "r10,", 2) - 100.0).abs() < 1.0);
    assert_eq!(folder.ok("fill table.csv --model model"), filled);
    let piped = folder.piped("fill -", &folder.read("table.csv"));
    assert_eq!(piped.out, filled);
    assert!(piped.err.starts_with("Read standard input as"), "{}", piped.err);
    let facts = folder.json("show model");
    assert!(facts["validation_rmse"].as_f64().unwrap() < 0.05 * facts["baseline_rmse"].as_f64().unwrap());
}

#[test]
fn a_fitted_model_predicts_and_recommends_for_old_rows_and_new() {
    let folder = Folder::new();
    folder.write("test.csv", &format!("user,film,rating\nu2,f1,{}\nu3,f2,{}\n", rating(2, 1), rating(3, 2)));
    assert!(folder.json("fit ratings.csv -o model --test test.csv")["test_rmse"].as_f64().unwrap() < 1e-4);
    let predicted = folder.piped("predict model -", "u2,f1\nnobody,f1\n");
    assert!((number(&predicted.out, "u2,", 2) - rating(2, 1)).abs() < 1e-4 && predicted.err.contains("never seen"));
    let new: String = (1..=6).map(|film| format!("ada,f{film},{}\n", rating(100, film))).collect();
    folder.write("new.csv", &format!("user,film,rating\n{new}"));
    let best = (7..=20).map(|film| rating(100, film)).fold(0.0, f64::max);
    let listed = folder.ok("recommend model -n 20 --new new.csv");
    let predictions: Vec<f64> =
        listed.lines().filter(|line| line.starts_with("ada,")).map(|line| number(line, "ada,", 2)).collect();
    assert!(predictions.len() == 14 && (predictions.iter().copied().fold(0.0, f64::max) - best).abs() < 1e-3);
    folder.ok("fit ratings.csv -o posterior --draws 20");
    assert!(
        folder.piped("predict posterior - --level 0.5", "u2,f1\n").out.starts_with("row,column,prediction,lower,upper")
    );
}

#[test]
fn robust_pca_lists_a_spoilt_cell_first() {
    let folder = Folder::new();
    folder.write("spoilt.csv", &folder.read("table.csv").replace(",,", ",900,"));
    let suspects = folder.ok("robust-pca spoilt.csv --save split");
    assert!(suspects.starts_with("row,column,seen,expected\nr10,b,900.0,"), "{suspects}");
    assert!((number(&suspects, "r10,", 3) - 100.0).abs() < 1.0);
    assert!(folder.read("split/row_ids.csv").starts_with("r1\n"));
}

#[test]
fn sdp_finds_the_optimum_of_a_cut() {
    let folder = Folder::new();
    folder.write("cut.dat-s", "2\n1\n2\n1 1\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n");
    assert!((folder.json("sdp cut.dat-s -o answer")["objective"].as_f64().unwrap() + 2.0).abs() < 1e-4);
    assert_eq!(folder.json("show answer")["rank"], 1);
}

#[test]
fn no_input_is_overwritten_under_any_name() {
    let folder = Folder::new();
    folder.ok("fit ratings.csv -o model");
    fs::hard_link(folder.0.path().join("table.csv"), folder.0.path().join("link.csv")).unwrap();
    let before = (folder.read("table.csv"), folder.read("model/U.mtx"));
    for line in ["fill table.csv -o ./table.csv", "robust-pca table.csv -o link.csv", "recommend model -o model/U.mtx"]
    {
        let ran = folder.run(line);
        assert!(ran.code == 2 && ran.err.contains("never overwritten"), "{line}: {}", ran.err);
    }
    assert_eq!(folder.run("fit table.csv -o table.csv").code, 2);
    assert_eq!((folder.read("table.csv"), folder.read("model/U.mtx")), before);
}

#[test]
fn each_kind_of_failure_has_its_code_and_leaves_the_output_alone() {
    let folder = Folder::new();
    folder.write("out.csv", "kept");
    let cases = [("table.csv --los huber", 2), ("table.csv --tol -1", 2), ("absent.csv", 3), ("ratings.csv", 3)];
    for (rest, code) in cases {
        let ran = folder.run(&format!("fill -o out.csv {rest}"));
        assert!(ran.code == code && ran.err.contains("error: "), "{rest}: {}", ran.err);
        assert_eq!(folder.read("out.csv"), "kept");
    }
    assert_eq!(folder.run("fill table.csv -o absent/out.csv").code, 3);
    let facts: Value = serde_json::from_str(&folder.run("show absent --json").out).unwrap();
    assert!(facts["error"].is_string());
    assert_eq!(folder.run("fill table.csv -o out.csv --iteration-limit 2").code, 4);
    assert_eq!(folder.read("out.csv").lines().count(), 41);
}

#[test]
fn the_librarys_options_are_flags() {
    let folder = Folder::new();
    folder.write("coded.csv", &folder.read("table.csv").replace(",,", ",-999,"));
    let facts = folder.json("fill --clip coded.csv --missing -999 --max-rank 1 --screen=false -o filled.csv");
    assert!(facts["choices"]["clip"] == "true" && facts["rank"] == 1 && facts["observations"] == 199, "{facts}");
}

#[test]
fn an_output_that_cannot_be_kept_is_refused_before_the_fit() {
    let folder = Folder::new();
    folder.write("file", "");
    for (rest, code) in [("--save model -o model/U.mtx", 2), ("--save model -o model", 2), ("--save file/model", 3)] {
        let ran = folder.run(&format!("fill table.csv {rest}"));
        assert!(ran.code == code && !(ran.out + &ran.err).contains("Read "), "{rest}: {}", ran.err);
    }
    assert!(!folder.0.path().join("model").exists());
}

#[cfg(unix)]
#[test]
fn standard_output_by_its_path_gets_the_table_alone() {
    let folder = Folder::new();
    assert_eq!(folder.ok("fill table.csv -o /dev/stdout"), folder.ok("fill table.csv"));
}

#[cfg(unix)]
#[test]
fn a_new_file_of_a_private_model_is_private() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::new();
    folder.ok("fit ratings.csv -o model");
    let files = || folder.0.path().join("model").read_dir().unwrap().map(|file| file.unwrap().path());
    files().for_each(|file| fs::set_permissions(file, fs::Permissions::from_mode(0o600)).unwrap());
    folder.ok("fit ratings.csv -o model --draws 5");
    assert!(files().any(|file| file.ends_with("specopt-draws.bin")));
    assert!(files().all(|file| file.metadata().unwrap().permissions().mode() & 0o777 == 0o600));
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_no_temporary_file() {
    let temporary = TempDir::new().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_specopt"));
    command.args(["fill", "-"]).env("TMPDIR", temporary.path()).stdin(Stdio::piped());
    // SAFETY: signal() may be called between fork and exec. A shell has its background jobs ignore these signals.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || {
            [libc::SIGINT, libc::SIGHUP].into_iter().for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
            Ok(())
        })
    };
    let mut child = command.spawn().unwrap();
    let _open_until_the_end = child.stdin.take();
    let count = || temporary.path().read_dir().unwrap().count();
    while count() == 0 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    // SAFETY: the process is this test's child, and has not been reaped.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_eq!((child.wait().unwrap().code(), count()), (Some(130), 0));
}

#[test]
fn sdp_reads_gzip_and_old_line_ends() {
    let folder = Folder::new();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer.write_all("\u{feff}2\r1\r2\r1 1\r0 1 1 2 -1.0D0\r1 1 1 1 1\r2 1 2 2 1d0\r".as_bytes()).unwrap();
    fs::write(folder.0.path().join("cut.dat-s.gz"), packer.finish().unwrap()).unwrap();
    assert!((folder.json("sdp cut.dat-s.gz")["objective"].as_f64().unwrap() + 2.0).abs() < 1e-4);
}
