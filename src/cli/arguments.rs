//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::formats::{Orientation, ReadOptions};
use crate::recording::Interval;

/// Removes artifacts and noise from biomedical recordings. Without a command, opens the window.
///
/// Times are seconds from the first sample. The extension chooses the output format.
#[derive(Parser)]
#[command(name = "limpid", version, subcommand_precedence_over_arg = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// A recording or saved work to open in the window
    pub file: Option<PathBuf>,
    /// How many threads to use [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Replace outputs that exist
    #[arg(long, global = true)]
    pub force: bool,
    #[command(flatten)]
    pub import: Import,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Describe a recording's channels and annotations
    Info(Describe),
    /// Write a recording in another format
    Convert(Convert),
    /// Clean a recording with one method or with a recipe
    Clean(Box<Clean>),
    /// Run a recipe over many recordings
    Batch(Batch),
    /// Draw a recording as SVG, PNG or PDF, or write the plotted numbers as CSV
    Figure(Figure),
    /// Scan a recording for artifacts, and suggest a step for each
    Inspect(Describe),
    /// Write a simulated example, or list the examples
    Example(Example),
    /// List the methods, or describe one
    Methods {
        /// The method to describe
        name: Option<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Add Limpid to this user's application menu (Linux)
    DesktopEntry,
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct Import {
    /// Give or override the sampling rate
    #[arg(long, global = true, value_name = "HZ", value_parser = positive)]
    rate: Option<f64>,
    /// The matrix (MAT, NPZ), sheet (xlsx) or stream (XDF) to read
    #[arg(long, global = true, value_name = "NAME")]
    variable: Option<String>,
    /// What separates cells: a character, or tab or space
    #[arg(long, global = true, value_name = "CHAR", value_parser = separator)]
    separator: Option<char>,
    /// The decimal mark, . or ,
    #[arg(long, global = true, value_name = "CHAR")]
    decimal: Option<char>,
    /// The line that names the columns, from 1; 0 for none
    #[arg(long, global = true, value_name = "LINE")]
    header_row: Option<usize>,
    /// The time column, by name or number, or none
    #[arg(long, global = true, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The unit of the time column
    #[arg(long, global = true, value_name = "UNIT", value_parser = ["s", "ms", "us", "min"])]
    time_unit: Option<String>,
    /// Read only these columns or channels, by name or number
    #[arg(long, global = true, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,
    /// Whether the rows or the columns of an array are its channels
    #[arg(long, global = true, value_parser = ["rows", "columns"])]
    orientation: Option<String>,
    /// Name the units, without scaling: one for all channels, or one for each
    #[arg(long, global = true, value_name = "A,B", value_delimiter = ',')]
    units: Vec<String>,
}

impl From<Import> for ReadOptions {
    fn from(import: Import) -> Self {
        let Import {
            rate: rate_hz,
            variable,
            separator,
            decimal,
            header_row,
            time_column,
            time_unit,
            columns,
            orientation,
            units,
        } = import;
        let orientation = orientation.map(|word| if word == "rows" { Orientation::Rows } else { Orientation::Columns });
        Self { rate_hz, variable, separator, decimal, header_row, time_column, time_unit, columns, orientation, units }
    }
}

#[derive(Args)]
pub(super) struct Describe {
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub(super) struct Output {
    /// The file to write
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Write only this part of the time
    #[arg(long, value_name = "START:END", allow_hyphen_values = true)]
    pub span: Option<Interval>,
    /// Blank the patient and session fields and the date
    #[arg(long, alias = "anonymize")]
    pub anonymise: bool,
    /// Add the annotations of a BIDS-style events table
    #[arg(long, value_name = "FILE.tsv")]
    pub events: Option<PathBuf>,
    /// Also write the annotations as a BIDS-style events table
    #[arg(long, value_name = "FILE.tsv")]
    pub events_out: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Convert {
    pub file: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// Write only these channels
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub channels: Vec<String>,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("how").required(true))]
pub(super) struct Clean {
    pub file: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// The method; `limpid methods` lists them
    #[arg(long, value_name = "NAME", group = "how")]
    pub method: Option<String>,
    /// A recipe, or saved work, whose steps to run
    #[arg(long, value_name = "RECIPE.json", group = "how")]
    #[arg(conflicts_with_all = ["set", "channels", "noise", "noise_label", "only", "only_label", "margin", "blend"])]
    pub recipe: Option<PathBuf>,
    /// Set a parameter of the method
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub set: Vec<(String, String)>,
    /// Clean only these channels; the others are written unchanged
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub channels: Vec<String>,
    /// Channels that no step cleans or mixes into others
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub bad: Vec<String>,
    /// An interval that holds only noise
    #[arg(long, value_name = "START:END", allow_hyphen_values = true)]
    pub noise: Vec<Interval>,
    /// Take noise intervals from the annotations with this label
    #[arg(long, value_name = "LABEL")]
    pub noise_label: Option<String>,
    /// Change the signal only within this interval
    #[arg(long, value_name = "START:END", allow_hyphen_values = true)]
    pub only: Vec<Interval>,
    /// Change the signal only within the annotations with this label
    #[arg(long, value_name = "LABEL")]
    pub only_label: Option<String>,
    /// Seconds to add on each side of labelled annotations
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub margin: Option<f64>,
    /// The fade at the edges of --only intervals [default: 0.05]
    #[arg(long, value_name = "SECONDS")]
    pub blend: Option<f64>,
    /// Write only these channels
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub export_channels: Vec<String>,
    /// Also write what was removed
    #[arg(long, value_name = "FILE")]
    pub removed: Option<PathBuf>,
    /// Also write the components, the most significant first
    #[arg(long, value_name = "FILE")]
    pub components: Option<PathBuf>,
    /// Also write a record: version, checksums, resolved parameters and a methods paragraph
    #[arg(long, value_name = "FILE.json")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Batch {
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A recipe, or saved work, whose steps to run
    #[arg(long, value_name = "RECIPE.json")]
    pub recipe: PathBuf,
    /// Where the outputs, their records and summary.csv go
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    /// The outputs' extension [default: each input's own if it can be written, else csv]
    #[arg(long, value_name = "EXTENSION")]
    pub format: Option<String>,
    /// Blank the patient and session fields and the date
    #[arg(long, alias = "anonymize")]
    pub anonymise: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum View {
    Traces,
    /// Original, removed and cleaned, one above another
    Stacked,
    Spectrum,
    Spectrogram,
    Phase,
    /// Single trials around --event, and their average
    Trials,
}

#[derive(Args)]
pub(super) struct Figure {
    pub file: PathBuf,
    /// The file to write: .svg, .png, .pdf or .csv
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    #[arg(long, value_enum, default_value = "traces")]
    pub view: View,
    /// The cleaned recording, to show before and after
    #[arg(long, value_name = "FILE")]
    pub cleaned: Option<PathBuf>,
    /// The channels; every view but traces takes one [default: all, or the first that was changed]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub channels: Vec<String>,
    /// The time to show [default: all]
    #[arg(long, value_name = "START:END", allow_hyphen_values = true)]
    pub span: Option<Interval>,
    /// Width in mm
    #[arg(long, value_name = "MM", default_value_t = 180.0)]
    pub width: f64,
    /// Height in mm
    #[arg(long, value_name = "MM", default_value_t = 100.0)]
    pub height: f64,
    /// Resolution, in dots an inch
    #[arg(long, default_value_t = 300.0)]
    pub dpi: f64,
    /// Size of the text, in points
    #[arg(long, value_name = "PT", default_value_t = 8.0)]
    pub font_size: f64,
    /// Stacked: give all panels the same scale
    #[arg(long)]
    pub one_scale: bool,
    /// Spectrum and spectrogram: the length of a segment [default: by the span]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub segment: Option<f64>,
    /// Spectrum and spectrogram: the highest frequency shown
    #[arg(long, value_name = "HZ", value_parser = positive)]
    pub max_frequency: Option<f64>,
    /// Phase space: the delay in samples
    #[arg(long, value_name = "SAMPLES", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub delay: u32,
    /// Phase space: three dimensions
    #[arg(long = "3d")]
    pub three_dimensions: bool,
    /// Trials: the label of the events [default: the most frequent]
    #[arg(long, value_name = "LABEL")]
    pub event: Option<String>,
    /// Trials: the time around each event
    #[arg(long, value_name = "START:END", default_value = "-0.2:0.8", allow_hyphen_values = true)]
    pub trial: Interval,
}

#[derive(Args)]
pub(super) struct Example {
    /// The example; leave out to list them
    #[arg(requires = "output")]
    pub name: Option<String>,
    /// The file to write
    #[arg(short, long, value_name = "OUT", requires = "name")]
    pub output: Option<PathBuf>,
    /// Also write the clean signal
    #[arg(long, value_name = "FILE", requires = "name")]
    pub truth: Option<PathBuf>,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| *value > 0.0 && value.is_finite()).ok_or("give a number above 0")
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, or tab or space"),
    }
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().into(), value.into())).ok_or("write KEY=VALUE, such as rank=2")
}
