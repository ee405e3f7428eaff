//! `info` and `inspect`: what a recording holds.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::Shared;
use super::arguments::Describe;
use super::terminal::{print, print_json, table, warn, with_bar};
use crate::Result;
use crate::compute::detect::{self, Finding, Suggestion};
use crate::recording::units::{clock, counted, listed, number, rounded};
use crate::recording::{Channel, Role, Statistics};

pub(super) fn info(arguments: &Describe, shared: &Shared) -> Result<()> {
    let source = shared.open(&arguments.file)?;
    let recording = &source.recording;
    let statistics: Vec<Statistics> = with_bar("Measuring", |progress, _| {
        let count = recording.channels.len();
        recording
            .channels
            .par_iter()
            .map(|channel| channel.samples.statistics(&progress.one_of(count)))
            .collect::<Result<_>>()
    })?;
    let channels = recording.channels.iter().zip(statistics);
    warn(&recording.warnings);
    if arguments.json {
        let channels: Vec<Value> =
            channels.map(|(channel, statistics)| channel_json(channel, statistics)).collect::<Result<_>>()?;
        return print_json(&json!({
            "channels": channels,
            "annotations": recording.annotations,
            "warnings": recording.warnings,
            "duration_s": recording.duration_s(),
            "start": recording.start,
            "boundaries_s": recording.boundaries_s,
        }));
    }
    let started = recording.start.map(|start| format!(", from {start}")).unwrap_or_default();
    let mut text = format!(
        "{}: {}, {}{started}\n\n",
        source.name(),
        counted(recording.channels.len(), "channel"),
        clock(recording.duration_s())
    );
    let rows = channels.map(|(channel, Statistics { missing, mean, rms, .. })| {
        let role = if channel.role == Role::Trigger { "trigger" } else { "" };
        let (name, unit, len) = (channel.name.clone(), channel.unit.clone(), channel.samples.len().to_string());
        [name, unit, number(channel.rate_hz), len, missing.to_string(), rounded(mean, 4), rounded(rms, 4), role.into()]
    });
    text += &table(
        [["Channel", "Unit", "Hz", "Samples", "Missing", "Mean", "RMS", ""].map(String::from)].into_iter().chain(rows),
    );
    text += &format!("\n{}\n", counted(recording.annotations.len(), "annotation"));
    let shown = recording.annotations.iter().take(10);
    text += &table(shown.map(|a| {
        [format!("{} s", number(a.onset_s)), format!("for {} s", number(a.duration_s)), a.text.replace('\n', " ")]
    }));
    if recording.annotations.len() > 10 {
        text += "  … --json lists them all";
    }
    print(&text)
}

fn channel_json(channel: &Channel, statistics: Statistics) -> Result<Value> {
    Ok(json!({
        "name": channel.name,
        "unit": channel.unit,
        "rate_hz": channel.rate_hz,
        "samples": channel.samples.len(),
        "missing": statistics.missing,
        "mean": statistics.mean,
        "rms": statistics.rms,
        "first": *channel.samples.get(0..channel.samples.len().min(5))?,
        "trigger": channel.role == Role::Trigger,
    }))
}

pub(super) fn inspect(arguments: &Describe, shared: &Shared) -> Result<()> {
    let source = shared.open(&arguments.file)?;
    let findings = with_bar("Inspecting", |progress, _| detect::inspect(&source.recording, progress))?;
    warn(&source.recording.warnings);
    if arguments.json {
        let findings: Vec<Value> = findings.iter().map(finding_json).collect();
        return print_json(&json!({ "findings": findings, "warnings": source.recording.warnings }));
    }
    let mut text = String::new();
    for finding in &findings {
        text += &format!(
            "{}: {}\n  channels: {}\n",
            finding.artifact.title(),
            finding.summary,
            listed(&finding.channels, 12)
        );
        if !finding.spans.is_empty() {
            text += &format!(
                "  at: {} s\n",
                listed(finding.spans.iter().map(|span| format!("{:.2}", span.middle_s())), 12)
            );
        }
        text += &match &finding.suggestion {
            Suggestion::Advice(advice) => format!("  {advice}\n\n"),
            _ => format!(
                "  try: limpid clean {} -o OUT {}\n\n",
                quoted(&arguments.file.to_string_lossy()),
                flags(finding).join(" ")
            ),
        };
    }
    print(if findings.is_empty() { "Nothing was found." } else { &text })
}

fn finding_json(finding: &Finding) -> Value {
    let suggestion = match &finding.suggestion {
        Suggestion::Method { name, settings, channels, only_spans } => {
            json!({ "action": "clean", "method": name, "settings": settings, "channels": channels, "only_spans": only_spans })
        }
        Suggestion::MarkBad => json!({ "action": "mark-bad", "channels": finding.channels }),
        Suggestion::Advice(advice) => json!({ "action": "advice", "text": advice }),
    };
    json!({ "artifact": finding.artifact, "summary": finding.summary, "channels": finding.channels, "spans": finding.spans, "suggestion": suggestion })
}

/// The flags of `limpid clean` that follow the suggestion.
fn flags(finding: &Finding) -> Vec<String> {
    let Suggestion::Method { name, settings, channels, only_spans } = &finding.suggestion else {
        return vec![format!("… --bad {}", quoted(&finding.channels.join(",")))];
    };
    let mut flags = vec![format!("--method {name}")];
    flags.extend(settings.iter().map(|(key, value)| format!("--set {}", quoted(&format!("{key}={value}")))));
    flags.extend((!channels.is_empty()).then(|| format!("--channels {}", quoted(&channels.join(",")))));
    flags.extend(
        finding
            .spans
            .iter()
            .filter(|_| *only_spans)
            .map(|span| format!("--only {}:{}", number(span.start_s), number(span.end_s))),
    );
    flags
}

/// As one word of a shell command.
pub(super) fn quoted(text: &str) -> String {
    let plain = text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.,:=/+".contains(letter));
    if plain && !text.is_empty() { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
