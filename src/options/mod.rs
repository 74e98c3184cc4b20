//! Options, set by name. This one table also gives the manual and the wrappers their list.

use crate::error::{Error, Result, nearest};
use crate::options::values::{
    AippType, Center, Decimal, Delimiter, Duplicates, Framework, LogStyle, LossName, Parsed, Path, PenaltyKind, Scale,
    Solver, SparsePenalty, TableLayout, TolType, Variant, auto, count, delimiter, draws, encoding, flag, fraction,
    limit, marks, name, nonnegative, positive, seconds, thread_count, three_columns,
};

pub(crate) mod choices;
pub(crate) mod unused;
pub(crate) mod values;

/// One row of the table of options.
#[derive(Debug, Clone, Copy)]
pub struct OptionInfo {
    /// The name that [`Options::set`] takes.
    pub name: &'static str,
    /// The default, as text that [`Options::set`] takes.
    pub default: &'static str,
    /// What the option does.
    pub help: &'static str,
}

macro_rules! options {
    ($($name:ident: $type:ty = $default:literal, $parse:expr, $help:literal;)+) => {
        /// Settings for solvers, models and readers. A result warns of any that its call had no use for.
        #[derive(Debug, Clone, PartialEq)]
        pub struct Options {
            $(pub(crate) $name: $type,)+
        }

        impl Default for Options {
            fn default() -> Self {
                Self { $($name: $parse($default).expect("every default in the table parses"),)+ }
            }
        }

        impl Options {
            /// Every option.
            pub const TABLE: &[OptionInfo] =
                &[$(OptionInfo { name: stringify!($name), default: $default, help: $help },)+];

            /// The names of the options that differ from their defaults.
            fn changed(&self) -> Vec<&'static str> {
                let defaults = Self::default();
                let differences = [$((stringify!($name), self.$name != defaults.$name),)+];
                differences.into_iter().filter_map(|(name, differs)| differs.then_some(name)).collect()
            }

            fn assign(&mut self, name: &str, text: &str) -> Option<Parsed<()>> {
                match name {
                    $(stringify!($name) => Some($parse(text).map(|value| self.$name = value)),)+
                    _ => None,
                }
            }
        }
    };
}

options! {
    solver: Solver = "auto", Solver::parse,
        "The method: da-icg, ia-icg, interior-point, or a baseline: ecg, ag, aipp, upfag, nc-fista, acg, ac-acg, \
        adap-fista, adap-apg or apd. auto is da-icg, from which interior-point takes over where that is sooner.";
    variant: Variant = "default", Variant::parse,
        "The form of the ICG methods: default, or the paper's dynamic or static.";
    tol: Option<f64> = "auto", auto(nonnegative),
        "The tolerance on the residual. auto is 1e-6; each model has its own default.";
    tol_type: TolType = "auto", TolType::parse,
        "What tol multiplies. auto: the norm of the gradient of f1 at the current point, so that neither the start nor \
         the units matter. relative: 1 + the norm of the gradient of f1 + f2 at the start. absolute: 1. In a model, \
         auto and relative both take the norm of the gradient at zero (for phase retrieval's squared loss, the spectral \
         norm).";
    feas_tol: Option<f64> = "auto", auto(nonnegative),
        "Constraints: the greatest primal residual, in the images' own units. auto is tol times each term's size, or \
        tol itself if tol_type is absolute.";
    rho: Option<f64> = "auto", auto(positive),
        "Constraints: the first weight of the quadratic penalty. auto makes it as steep as the objective.";
    iteration_limit: u64 = "100000", limit,
        "The most outer iterations, or inf.";
    inner_iteration_limit: u64 = "inf", limit,
        "The inner iterations and line-search trials after which no further iteration starts, or inf.";
    time_limit: f64 = "inf", seconds,
        "Seconds after which no further iteration starts.";
    threads: usize = "0", thread_count,
        "The most threads to use; 0 is one for each processor.";
    seed: u64 = "0", count,
        "Seeds every random choice.";
    log_style: LogStyle = "table", LogStyle::parse,
        "What the log callback gets. table: the iteration table. status: lines to show each in place of the last, with \
         the stage, the best error so far and the time, at most ten a second; and an empty one at the end.";
    loss: Option<LossName> = "auto", auto(LossName::parse),
        "The loss on observations: squared, huber, logistic (for values from 0 to 1) or poisson (for counts, with the \
         log link). auto is squared. Phase retrieval takes amplitude, poisson or squared; there auto is amplitude, \
         unless a weight, a shape, another penalty than mcp or an absolute tol is set.";
    smoothing: Option<f64> = "auto", auto(positive),
        "What phase retrieval's amplitude and poisson losses add to each intensity. auto finds it from the noise.";
    huber_threshold: Option<f64> = "auto", auto(positive),
        "The misfit beyond which the huber loss is linear. auto is 1 in a problem; completion finds it from the data.";
    path: Path = "auto", Path::parse,
        "How points are stored and decomposed: svd, gram, low-rank, or auto, which changes path as the rank does.";
    sweeps: bool = "true", flag,
        "Whether the low-rank path follows each step with a refinement of the factors.";
    low_memory: Option<bool> = "auto", auto(flag),
        "Whether a solve with the squared loss on observations takes 20 bytes for each and not 48. auto is true \
         unless X is symmetric, which then loses its sweeps.";
    certify_every: u64 = "0", count,
        "On the low-rank path, certify the residual at least this often; 0 is only when that could end the solve.";
    lambda: Option<f64> = "auto", auto(positive),
        "The first stepsize of the paper's variants and the baselines. auto is the paper's choice for each.";
    theta: Option<f64> = "auto", auto(positive),
        "The inner tolerance of the paper's variants (auto is 0.5) and of aipp and apd (auto is 4), or the factor \
        of adap-fista's line search (auto is 1.25).";
    xi: Option<f64> = "auto", auto(positive),
        "The first shift of the dynamic variant (auto is M1), nc-fista's xi (auto is 1.05 m), or adap-fista's first.";
    mu: Option<f64> = "auto", auto(fraction),
        "Paper's variants: the strong convexity given to R-ACG. auto is 0.5 if dynamic, 1 if static.";
    line_search: Option<bool> = "auto", auto(flag),
        "Whether R-ACG, ecg, aipp, acg, adap-apg, aidal and iaipal estimate the curvature. auto is true, except for a \
        static variant that knows M2.";
    first_curvature: Option<f64> = "auto", auto(positive),
        "The line search's first estimate of the upper curvature: in apd that of f1 + f2, and in aipp and iaipal that \
        of the first subproblem. auto starts from the least.";
    curvature_growth: Option<f64> = "auto", auto(positive),
        "The factor by which the line search of aipp or apd raises its estimate. auto doubles it, or takes the \
        curvature that it measured if that is more.";
    relaxed_stopping: Option<bool> = "auto", auto(flag),
        "Paper's ia-icg: R-ACG may also stop once the objective has fallen enough. auto is true if dynamic.";
    relax_by_tau: Option<bool> = "auto", auto(flag),
        "Paper's variants: R-ACG's stopping test counts the start's off-diagonal part. auto is true if dynamic.";
    adaptive_lambda: Option<bool> = "auto", auto(flag),
        "Paper's variants: lambda follows the rule of the paper's Section 5.1. auto is true if dynamic.";
    warm_start: bool = "true", flag,
        "Dynamic variant: after xi doubles, go on from the last iterate and not from the start.";
    monotone: bool = "true", flag,
        "Paper's da-icg: keep the better of the last two iterates.";
    aipp_type: AippType = "v2", AippType::parse,
        "aipp's stepsize: v2 (grows and shrinks), v1 (shrinks), constant, or original (the unrelaxed method).";
    aipp_tau: Option<f64> = "auto", auto(positive),
        "The relaxed aipp's tau. auto is 10 (lambda M + 1).";
    aipp_sigma: f64 = "0.3", fraction,
        "The original aipp's inner tolerance.";
    barzilai_borwein: bool = "true", flag,
        "Whether upfag starts its line searches from Barzilai-Borwein steps.";
    ac_alpha: f64 = "0.5", fraction,
        "ac-acg divides the average curvature by this.";
    ac_gamma: f64 = "0.01", fraction,
        "ac-acg's first and least curvature, as a share of L.";
    apd_alpha: f64 = "3", positive,
        "The factor by which apd raises its estimate of the lower curvature.";
    apd_optimistic: bool = "false", flag,
        "Whether apd lowers both estimates of the curvature between subproblems.";
    framework: Framework = "penalty", Framework::parse,
        "The method for a constraint function: penalty, which runs the solver, or aidal, iaipal, ialm or sprox-alm.";
    rho_growth: Option<f64> = "auto", auto(positive),
        "Frameworks: the factor by which rho rises. auto is 2, or 5 for ialm.";
    dual_step: Option<f64> = "auto", auto(positive),
        "Frameworks: aidal's chi, ialm's w0 or sprox-alm's alpha. auto is each paper's choice.";
    damping: Option<f64> = "auto", auto(nonnegative),
        "Frameworks: aidal's theta (auto is 0.5) or sprox-alm's beta (auto is 0.5).";
    iaipal_nu: Option<f64> = "auto", auto(positive),
        "iaipal's nu: the larger it is, the later rho rises. auto is the square root of theta (lambda M + 1).";
    penalty: Option<PenaltyKind> = "auto", auto(PenaltyKind::parse),
        "Models: the penalty on the spectrum: nuclear, log-sum, mcp, scad, geman, laplace, capped-l1, \
         truncated-nuclear, nuclear-ball or auto.";
    weight: Option<f64> = "auto", auto(positive),
        "Models: the penalty's weight.";
    shape: Option<f64> = "auto", auto(positive),
        "Models: the penalty's shape.";
    center: Center = "biases", Center::parse,
        "Completion: biases fits a mean and row and column effects beside X; none fits X alone.";
    scale: Option<Scale> = "auto", auto(Scale::parse),
        "Completion and robust PCA: which lines are in different units, and so are standardised: columns, rows, none \
         or, in robust PCA, both. auto decides from the data. With a given weight, it scales nothing in robust PCA or if \
         center is none.";
    validation_share: Option<f64> = "auto", auto(fraction),
        "Completion: the share of the observations that each fold holds out while the penalty is chosen. auto is 0.1, \
         or less for a small table; at most a half is held out.";
    symmetric: bool = "false", flag,
        "Completion: whether an entry stands for its mirror image too, and the answer is symmetric.";
    semidefinite: bool = "false", flag,
        "Completion: whether the answer is symmetric and positive semidefinite. It then has no effects.";
    clip: bool = "false", flag,
        "Completion: whether predictions are clipped to the range of their column.";
    screen: Option<bool> = "auto", auto(flag),
        "Completion: whether rows of totals, codes such as -999 and values far from all others are left out of the fit, \
         with a warning. Phase retrieval: the same for saturated readings and spoilt patterns. auto is true.";
    ordered: bool = "false", flag,
        "Completion: whether every table that the model fills is a series, so that new rows are filled from their neighbours \
         too. The fitted table's own order is used wherever it helps.";
    missing: Vec<String> = "none", marks,
        "Files and completion: further marks for a missing value, such as -999,<0.01,#DIV/0!; or none. If there is a \
         semicolon, it separates them.";
    draws: u64 = "0", draws,
        "Completion: above 0, the draws for a posterior or a table, up to 100000; 100 is usual. That \
         gives intervals and imputations, and takes features.";
    draw_memory: f64 = "512", positive,
        "Posterior: the most megabytes that its draws take. If fewer fit, they are spread over the chain.";
    level: f64 = "0.9", fraction,
        "Posterior: the probability of the intervals in a file of predictions.";
    max_rank: u64 = "inf", limit,
        "The highest rank allowed, of each block if there are blocks, or inf. It is a constraint of the certified problem, \
         and the rank of a posterior.";
    sparse_penalty: SparsePenalty = "mcp", SparsePenalty::parse,
        "Robust PCA: the penalty on the sparse part: mcp or l1.";
    sparse_weight: Option<f64> = "auto", auto(positive),
        "Robust PCA: that penalty's weight. A misfit below it counts as noise.";
    real_signal: bool = "false", flag,
        "Phase retrieval: whether the signal is known to be real.";
    centred: bool = "false", flag,
        "Phase retrieval with masks: whether each pattern has its zero frequency in the middle, as after fftshift.";
    duplicates: Duplicates = "error", Duplicates::parse,
        "Observations: what a repeated entry gives: error, mean, sum or last.";
    layout: Option<TableLayout> = "auto", auto(TableLayout::parse),
        "Files: long (lines of row id, column id and value), wide (one column for each variable) or auto.";
    delimiter: Option<Delimiter> = "auto", auto(delimiter),
        "Files: what separates fields: comma, tab, semicolon, space, pipe, double-colon or auto.";
    decimal: Option<Decimal> = "auto", auto(Decimal::parse),
        "Files: the decimal mark: point, comma or auto.";
    header: Option<bool> = "auto", auto(flag),
        "Files: whether the first line holds column names: true, false or auto.";
    skip_lines: u64 = "0", count,
        "Files: how many lines to ignore at the top.";
    columns: Option<[String; 3]> = "auto", auto(three_columns),
        "Long files: the columns of the row id, the column id and the value, by name or counting from 1, as in 2,1,4; or \
         auto.";
    categories: bool = "true", flag,
        "Wide files: whether columns of yes and no, of categories, and of amounts such as 12% or $4 are read.";
    round_fills: bool = "true", flag,
        "Filling: whether a fill is a value that its column could hold, such as a whole number, and not the \
         expectation.";
    match_rows: bool = "true", flag,
        "Filling: whether the rows that were fitted are known again. With false, each row is filled from its own cells alone.";
    sheet: Option<String> = "auto", auto(name),
        "Workbooks: the name of the sheet to read. auto is the first visible one that holds anything.";
    encoding: Option<&'static encoding_rs::Encoding> = "auto", auto(encoding),
        "Files: the encoding of a file with no byte-order mark, such as windows-1252, gbk or utf-16le. auto is UTF-8.";
}

impl Options {
    /// Sets one option from a number, a flag or text. In `name`, `-` stands for `_`.
    pub fn set(&mut self, name: &str, value: impl ToString) -> Result<()> {
        let text = value.to_string();
        match self.assign(&name.replace('-', "_"), text.trim()) {
            Some(parsed) => parsed
                .map_err(|expected| Error::Invalid(format!("option '{name}' cannot be '{text}'; give {expected}"))),
            None => {
                let suggestion = nearest(name, Self::TABLE.iter().map(|info| info.name));
                Err(Error::Invalid(format!("there is no option '{name}'; did you mean '{suggestion}'?")))
            }
        }
    }

    /// The method that takes the first-order steps.
    pub(crate) fn first_order_solver(&self) -> Solver {
        if matches!(self.solver, Solver::Auto | Solver::InteriorPoint) { Solver::DaIcg } else { self.solver }
    }

    pub(crate) fn is_icg(&self) -> bool {
        matches!(self.first_order_solver(), Solver::DaIcg | Solver::IaIcg)
    }

    pub(crate) fn is_default_icg(&self) -> bool {
        self.is_icg() && self.variant == Variant::Default
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.symmetric || self.semidefinite
    }

    pub(crate) fn max_rank(&self) -> usize {
        usize::try_from(self.max_rank).unwrap_or(usize::MAX)
    }

    /// [`Options::set`] in a chain.
    pub fn with(mut self, name: &str, value: impl ToString) -> Result<Self> {
        self.set(name, value).map(|()| self)
    }
}
