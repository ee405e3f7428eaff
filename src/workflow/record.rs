//! The record that goes with an export: what was done to which file, for a machine and for a methods section.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::source::checksum_of_annotations;
use super::{Clean, Made, Operation, Origin, Source, Stage, Stored};
use crate::compute::method::{Outcome, Parameter};
use crate::compute::methods;
use crate::formats::ReadOptions;
use crate::recording::Interval;
use crate::recording::units::{counted, listed, number};
use crate::{Progress, Result};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub limpid_version: String,
    pub input: RecordedInput,
    pub bad_channels: Vec<String>,
    pub steps: Vec<RecordedStep>,
    /// For each channel that changed, one minus its variance after over its variance before.
    pub variance_removed: Map<String, Value>,
    pub warnings: Vec<String>,
    pub methods_paragraph: String,
    pub references: Vec<String>,
    /// Set once the output is on disk.
    pub output: Option<RecordedOutput>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordedInput {
    pub name: String,
    pub sha256: String,
    pub import: ReadOptions,
    /// Of the annotations that the steps started from, which the user may have edited.
    pub annotations_sha256: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordedStep {
    pub operation: Operation,
    pub run_time_s: f64,
    pub fits: Vec<RecordedFit>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordedFit {
    pub channels: Vec<String>,
    /// What automatic parameters came to.
    pub diagnostics: Map<String, Value>,
    /// For each component, the weight with which it was kept: one for all channels, or one for each.
    pub components_kept: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RecordedOutput {
    pub name: String,
    pub sha256: String,
    /// `cleaned`, `removed` or `components`.
    pub content: String,
    /// Empty for all.
    pub channels: Vec<String>,
    pub span: Option<Interval>,
    pub notes: Vec<String>,
}

impl Stored for Record {
    const FORMAT: &'static str = "limpid-record";
    const NOUN: &'static str = "record";
    const VERSION: u64 = 1;
}

impl Record {
    pub fn new(source: &Source, result: &Stage, progress: &Progress) -> Result<Self> {
        let import = match &source.origin {
            Origin::File { options, .. } => options.clone(),
            Origin::Example(_) => ReadOptions::default(),
        };
        let mut variance_removed = Map::new();
        for (before, after) in result.original.channels.iter().zip(&result.recording.channels) {
            if !after.samples.is_same(&before.samples) {
                let variance =
                    |samples: &crate::recording::Samples| Ok(samples.statistics(&progress.part(0.0))?.variance());
                variance_removed
                    .insert(after.name.clone(), (1.0 - variance(&after.samples)? / variance(&before.samples)?).into());
            }
        }
        let history = result.history();
        let first = history.first().map_or(result, |(_, made)| &made.from);
        let (methods_paragraph, references) = methods_paragraph(result);
        Ok(Self {
            limpid_version: VERSION.into(),
            input: RecordedInput {
                name: source.name(),
                sha256: source.checksum(progress)?.into(),
                import,
                annotations_sha256: checksum_of_annotations(&first.recording.annotations),
            },
            bad_channels: history.last().map(|(_, made)| made.bad_channels.clone()).unwrap_or_default(),
            steps: history.iter().map(|(_, made)| recorded(made)).collect(),
            variance_removed,
            warnings: result.warnings(),
            methods_paragraph,
            references,
            output: None,
        })
    }

    /// Where the record of an output goes unless the user names a place.
    pub fn beside(output: &Path) -> PathBuf {
        output.with_added_extension("record.json")
    }
}

fn recorded(made: &Made) -> RecordedStep {
    let fits = made.outcome.iter().flat_map(|outcome| &outcome.fits).map(|fit| RecordedFit {
        channels: fit.channels.iter().map(|&index| made.from.recording.channels[index].name.clone()).collect(),
        diagnostics: fit
            .output
            .diagnostics
            .facts
            .iter()
            .map(|(name, value)| (name.clone(), value.as_str().into()))
            .collect(),
        components_kept: fit.output.components.iter().map(|component| component.kept.clone()).collect(),
    });
    RecordedStep { operation: made.operation.clone(), run_time_s: made.run_time_s, fits: fits.collect() }
}

/// A paragraph for a paper, and the works that it cites by number.
pub(crate) fn methods_paragraph(result: &Stage) -> (String, Vec<String>) {
    let mut references: Vec<String> = Vec::new();
    let mut sentences = vec![format!("The recording was processed with Limpid {VERSION}.")];
    let history = result.history();
    if let Some((_, last)) = history.last().filter(|(_, last)| !last.bad_channels.is_empty()) {
        sentences
            .push(format!("Channels marked as bad ({}) were left out of every step.", last.bad_channels.join(", ")));
    }
    for (stage, made) in history {
        sentences.push(match &made.operation {
            Operation::Clean(clean) => clean_sentence(clean, made, &mut references),
            Operation::Crop { .. } => format!("It was cropped to {}.", stage.span()),
            Operation::Resample { rate_hz } => format!("It was resampled to {} Hz.", number(*rate_hz)),
            Operation::FindSimilar(find) => format!(
                "Matching one example with a similarity of at least {} gave {} labelled “{}”.",
                number(find.similarity),
                counted(made.found.len(), "interval"),
                find.label
            ),
        });
    }
    (sentences.join(" "), references)
}

fn clean_sentence(clean: &Clean, made: &Made, references: &mut Vec<String>) -> String {
    let (Ok(method), Some(outcome)) = (methods::named(&clean.method), &made.outcome) else { return String::new() };
    let all = &made.from.recording.channels;
    let names: Vec<&str> =
        outcome.fits.iter().flat_map(|fit| &fit.channels).map(|&index| all[index].name.as_str()).collect();
    let subject = match names.len() {
        1 => format!("Channel {} was", names[0]),
        count if count == all.len() => format!("All {count} channels were"),
        2..=12 => format!("Channels {} were", listed(&names, 12)),
        count => format!("Of the {} channels, {count} were", all.len()),
    };
    let mut sentence = format!("{subject} processed with {}", method.prose);
    for &citation in method.citations {
        let known = references.iter().position(|known| known == citation).unwrap_or(references.len());
        if known == references.len() {
            references.push(citation.into());
        }
        sentence += &format!(" [{}]", known + 1);
    }
    let given = |parameter: &Parameter| {
        let value = outcome
            .settings
            .get(parameter.name)
            .filter(|value| !value.is_empty() && parameter.matters(&outcome.settings))?;
        if let Some(chosen) = chosen(outcome, parameter.name).filter(|_| value == "auto") {
            return Some(format!("{} = auto ({chosen})", parameter.name));
        }
        let unit = if parameter.words.contains(&value.as_str()) { "" } else { parameter.unit };
        Some(format!("{} = {value} {unit}", parameter.name).trim_end().to_owned())
    };
    sentence += &format!(" ({})", method.parameters.iter().filter_map(given).collect::<Vec<_>>().join("; "));
    if !clean.noise.is_empty() {
        sentence += &format!(", informed by {}", clean.noise.describe());
    }
    if let Some(only) = &clean.only {
        sentence +=
            &format!(", changing the signal only within {} with {} s fades", only.describe(), number(clean.blend_s));
    }
    sentence + "."
}

/// What a parameter came to, if the method reports it and every channel agrees.
fn chosen<'a>(outcome: &'a Outcome, parameter: &str) -> Option<&'a str> {
    let fact = if parameter == "remove" { "removed" } else { parameter };
    let mut values = outcome
        .fits
        .iter()
        .map(|fit| fit.output.diagnostics.facts.iter().find(|(name, _)| name == fact).map(|(_, value)| value.as_str()));
    let first = values.next()??;
    values.all(|value| value == Some(first)).then_some(first)
}
