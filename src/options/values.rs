//! The kinds of value that an option takes, and how each is parsed.

use crate::options::choices::choices;

/// A value, or a description of what was expected instead.
pub(super) type Parsed<T> = Result<T, String>;

choices! {
    /// The method.
    Solver {
        Auto = "auto", InteriorPoint = "interior-point", DaIcg = "da-icg", IaIcg = "ia-icg",
        Ecg = "ecg", Ag = "ag", Aipp = "aipp", Upfag = "upfag", NcFista = "nc-fista",
        Acg = "acg", AcAcg = "ac-acg", AdapFista = "adap-fista", AdapApg = "adap-apg", Apd = "apd"
    }
    /// The method for a constraint function.
    Framework { Penalty = "penalty", Aidal = "aidal", Iaipal = "iaipal", Ialm = "ialm", SproxAlm = "sprox-alm" }
    /// Which form of an ICG method.
    Variant { Default = "default", Dynamic = "dynamic", Static = "static" }
    /// Which form of AIPP.
    AippType { V2 = "v2", V1 = "v1", Constant = "constant", Original = "original" }
    /// A built-in penalty.
    PenaltyKind {
        Nuclear = "nuclear", LogSum = "log-sum", Mcp = "mcp", Scad = "scad", Geman = "geman", Laplace = "laplace",
        CappedL1 = "capped-l1", TruncatedNuclear = "truncated-nuclear", NuclearBall = "nuclear-ball",
        Simplex = "simplex", Fantope = "fantope", LogDet = "log-det", Entropy = "entropy",
        SpectralNorm = "spectral-norm", SpectralBall = "spectral-ball", Schatten = "schatten"
    }
    /// What the option `loss` can name: the losses on observed entries, and those of phase retrieval.
    LossName { Squared = "squared", Huber = "huber", Logistic = "logistic", Poisson = "poisson", Amplitude = "amplitude" }
    /// How points are stored and decomposed.
    Path { Auto = "auto", Svd = "svd", Gram = "gram", LowRank = "low-rank" }
    /// What the tolerance is measured against.
    TolType { Auto = "auto", Relative = "relative", Absolute = "absolute" }
    /// What the log callback is given.
    LogStyle { Table = "table", Status = "status" }
    /// What completion removes from the data before it fits the low-rank part.
    Center { Biases = "biases", None = "none" }
    /// Which lines a model standardises.
    Scale { Columns = "columns", Rows = "rows", Both = "both", None = "none" }
    /// The penalty on the sparse part in robust PCA.
    SparsePenalty { Mcp = "mcp", L1 = "l1" }
    /// What to do with two observations of one entry.
    Duplicates { Error = "error", Mean = "mean", Sum = "sum", Last = "last" }
    /// Whether a table has one entry a line, or one column for each variable.
    TableLayout { Long = "long", Wide = "wide" }
    /// What separates the fields of a line.
    Delimiter {
        Tab = "tab", DoubleColon = "double-colon", Semicolon = "semicolon", Pipe = "pipe", Comma = "comma",
        Space = "space"
    }
    /// The mark between a number's whole part and its fraction.
    Decimal { Point = "point", Comma = "comma" }
}

fn number(text: &str, expected: &str, accept: impl Fn(f64) -> bool) -> Parsed<f64> {
    text.parse().ok().filter(|&value| accept(value)).ok_or_else(|| expected.to_owned())
}

pub(super) fn positive(text: &str) -> Parsed<f64> {
    number(text, "a finite number above 0", |value| value > 0.0 && value.is_finite())
}

pub(super) fn nonnegative(text: &str) -> Parsed<f64> {
    number(text, "a finite number, 0 or more", |value| value >= 0.0 && value.is_finite())
}

pub(super) fn fraction(text: &str) -> Parsed<f64> {
    number(text, "a number above 0 and at most 1", |value| value > 0.0 && value <= 1.0)
}

pub(super) fn seconds(text: &str) -> Parsed<f64> {
    number(text, "a number of seconds, 0 or more, or inf", |value| value >= 0.0)
}

pub(super) fn count(text: &str) -> Parsed<u64> {
    let whole = |value: f64| value >= 0.0 && value.fract() == 0.0 && value <= u64::MAX as f64;
    text.parse().or_else(|_| number(text, "a whole number, 0 or more", whole).map(|value| value as u64))
}

pub(super) fn draws(text: &str) -> Parsed<u64> {
    // Their average then errs by 0.3% of the posterior's spread.
    const MOST: u64 = 100_000;
    count(text).ok().filter(|&draws| draws <= MOST).ok_or_else(|| format!("a whole number from 0 to {MOST}"))
}

pub(super) fn limit(text: &str) -> Parsed<u64> {
    if text.parse() == Ok(f64::INFINITY) {
        return Ok(u64::MAX);
    }
    count(text).map_err(|expected| expected + ", or inf")
}

pub(super) fn thread_count(text: &str) -> Parsed<usize> {
    count(text).ok().filter(|&n| n <= 1024).map(|n| n as usize).ok_or_else(|| "a whole number from 0 to 1024".into())
}

pub(super) fn flag(text: &str) -> Parsed<bool> {
    match text.to_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Ok(true),
        "false" | "off" | "no" | "0" => Ok(false),
        _ => Err("true or false".into()),
    }
}

/// Lets an option also be `auto`, which leaves the choice to the library.
pub(super) fn auto<T>(parse: impl Fn(&str) -> Parsed<T>) -> impl Fn(&str) -> Parsed<Option<T>> {
    move |text| match text.eq_ignore_ascii_case("auto") {
        true => Ok(None),
        false => parse(text).map(Some).map_err(|expected| expected + ", or auto"),
    }
}

/// A delimiter's name, or the delimiter itself.
pub(super) fn delimiter(text: &str) -> Parsed<Delimiter> {
    Delimiter::parse(match text {
        "," => "comma",
        ";" => "semicolon",
        "|" => "pipe",
        "::" => "double-colon",
        "\\t" => "tab",
        name => name,
    })
}

pub(super) fn three_columns(text: &str) -> Parsed<[String; 3]> {
    let names: Vec<String> = text.split(',').map(|name| name.trim().to_owned()).collect();
    let usable = |names: &[String; 3]| names.iter().all(|name| !name.is_empty() && name.parse() != Ok(0));
    names.try_into().ok().filter(usable).ok_or_else(|| "three column names or numbers from 1, as in 2,1,4".into())
}

pub(super) fn encoding(text: &str) -> Parsed<&'static encoding_rs::Encoding> {
    encoding_rs::Encoding::for_label_no_replacement(text.as_bytes())
        .ok_or_else(|| "an encoding such as utf-8, utf-16le, windows-1252, shift_jis or gbk".into())
}

pub(super) fn name(text: &str) -> Parsed<String> {
    if text.is_empty() { Err("a name".into()) } else { Ok(text.into()) }
}

pub(super) fn marks(text: &str) -> Parsed<Vec<String>> {
    let separator = if text.contains(';') { ';' } else { ',' };
    let marks = text.split(separator).map(str::trim).filter(|&mark| !mark.is_empty() && mark != "none");
    Ok(marks.map(String::from).collect())
}

impl Delimiter {
    /// The bytes that stand for it.
    pub(crate) fn mark(self) -> &'static [u8] {
        match self {
            Self::Tab => b"\t",
            Self::DoubleColon => b"::",
            Self::Semicolon => b";",
            Self::Pipe => b"|",
            Self::Comma => b",",
            Self::Space => b" ",
        }
    }
}
