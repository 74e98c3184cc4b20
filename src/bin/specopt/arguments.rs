//! The command line. The library's options are flags too, taken from its own table.

use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use specopt::{OptionInfo, Options, Result};

const OPENING: &str = "\
Example:  specopt fill table.csv -o filled.csv

Fills gaps, predicts ratings and finds wrong cells, by low-rank fits that need no tuning.";

const CLOSING: &str = "\
A file named - is standard input or output. `specopt options` lists the library's options, such as --loss.
Exit codes: 0 done; 1 failed; 2 wrong usage; 3 a bad file; 4 written, but the fit did not converge.";

#[derive(Parser)]
#[command(name = "specopt", version, about = OPENING, after_help = CLOSING, disable_help_subcommand = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub task: Task,
    /// Report as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Task {
    /// Fill the gaps of a table
    #[command(before_help = "Example:  specopt fill table.csv -o filled.csv")]
    Fill(Fill),
    /// Fit a table or ratings, and save the model
    #[command(before_help = "Example:  specopt fit ratings.csv -o model")]
    Fit(Fit),
    /// Predict pairs of a row and a column
    #[command(before_help = "Example:  specopt predict model pairs.csv -o predictions.csv")]
    Predict(Predict),
    /// List the columns that each row is likeliest to choose and like
    #[command(before_help = "Example:  specopt recommend model -n 5")]
    Recommend(Recommend),
    /// List the cells of a table that look wrong
    #[command(before_help = "Example:  specopt robust-pca table.csv -o suspects.csv")]
    RobustPca(RobustPca),
    /// Solve a semidefinite program in SDPA's sparse format
    #[command(before_help = "Example:  specopt sdp theta2.dat-s -o answer")]
    Sdp(Sdp),
    /// Describe a saved model
    Show {
        /// Its folder
        model: PathBuf,
    },
    /// List the library's options
    Options {
        /// Only those that mention this word
        word: Option<String>,
    },
}

#[derive(Args)]
pub struct Output {
    /// The file to write
    #[arg(short, long = "output", value_name = "FILE", default_value = "-")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Features {
    /// With --draws: a table of what is known of each row, ids first
    #[arg(long, value_name = "FILE")]
    pub row_features: Option<PathBuf>,
    /// The same for the columns
    #[arg(long, value_name = "FILE")]
    pub col_features: Option<PathBuf>,
}

#[derive(Args)]
pub struct Fill {
    /// A CSV file or a workbook, with a column for each variable
    pub table: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// Fill from this saved model, in place of a fit
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["save", "row_features", "col_features"])]
    pub model: Option<PathBuf>,
    /// Save the model too
    #[arg(long, value_name = "FOLDER")]
    pub save: Option<PathBuf>,
    #[command(flatten)]
    pub features: Features,
}

#[derive(Args)]
pub struct Fit {
    /// A table, lines of "row, column, value", or a Matrix Market file
    pub data: PathBuf,
    /// The model's folder
    #[arg(short, long = "output", value_name = "FOLDER")]
    pub out: PathBuf,
    /// Report the error on these other entries
    #[arg(long, value_name = "FILE")]
    pub test: Option<PathBuf>,
    #[command(flatten)]
    pub features: Features,
}

#[derive(Args)]
pub struct SavedModel {
    /// The folder that `specopt fit` wrote
    pub model: PathBuf,
    /// First fit these rows, which the model has not seen
    #[arg(long, value_name = "FILE")]
    pub new: Option<PathBuf>,
}

#[derive(Args)]
pub struct Predict {
    #[command(flatten)]
    pub saved: SavedModel,
    /// Lines of "row, column"
    pub pairs: PathBuf,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Recommend {
    #[command(flatten)]
    pub saved: SavedModel,
    /// How many for each row
    #[arg(short = 'n', long, default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    pub count: u32,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct RobustPca {
    /// A CSV file or a workbook, with a column for each variable
    pub table: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// Save the low-rank part too
    #[arg(long, value_name = "FOLDER")]
    pub save: Option<PathBuf>,
}

#[derive(Args)]
pub struct Sdp {
    /// A .dat-s file
    pub program: PathBuf,
    /// Save the answer's factors and multipliers
    #[arg(short, long = "output", value_name = "FOLDER")]
    pub out: Option<PathBuf>,
}

pub fn flag_name(option: &OptionInfo) -> String {
    option.name.replace('_', "-")
}

/// An option that is on or off needs no value, and takes one only after an equals sign.
pub fn is_switch(option: &OptionInfo) -> bool {
    let takes = |value: &str| Options::default().with(option.name, value).is_ok();
    takes("true") && takes("false") && !takes("any text")
}

fn flag(option: &OptionInfo) -> Arg {
    let flag = Arg::new(option.name).long(flag_name(option)).global(true).hide(true);
    match is_switch(option) {
        true => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
        false => flag.allow_hyphen_values(true),
    }
}

fn options(matches: &ArgMatches) -> Result<Options> {
    let mut options = Options::default();
    for option in Options::TABLE {
        if let Some(value) = matches.get_one::<String>(option.name) {
            options.set(option.name, value)?;
        }
    }
    Ok(options)
}

/// The process's arguments, and the options among them. It exits after help or wrong usage.
pub fn parse() -> (Arguments, Result<Options>) {
    let matches = Arguments::command().args(Options::TABLE.iter().map(flag)).get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    (arguments, options(&matches))
}
