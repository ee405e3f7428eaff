//! BIDS physiological recordings: a table without a heading, whose rate and names are in JSON files.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::table::{Column, Sidecar};
use super::{file, text};
use crate::{Error, Result};

/// The `key-value` parts of a name, and its suffix: `sub-01_task-rest_physio.tsv.gz` has the suffix `physio`.
fn entities(path: &Path) -> Vec<String> {
    file::name(path).split('.').next().unwrap_or_default().split('_').map(Into::into).collect()
}

pub(super) fn is_physio(path: &Path) -> bool {
    entities(path).last().is_some_and(|suffix| ["physio", "stim"].contains(&suffix.as_str()))
}

/// The JSON files that apply to a table, the most general first: those in its folder or above it, up to the
/// dataset's root, whose names have no part that the table's lacks.
pub(super) fn sidecars(path: &Path) -> Vec<PathBuf> {
    let own = entities(path);
    let Some(path) = std::path::absolute(path).ok().filter(|_| is_physio(path)) else { return Vec::new() };
    let is_root = |inside: &Path| inside.with_file_name("dataset_description.json").is_file();
    let levels = path.ancestors().take(4).position(is_root).map_or(1, |level| level + 1);
    let applies = |other: &PathBuf| {
        let parts = entities(other);
        file::extension(other) == "json" && parts.last() == own.last() && parts.iter().all(|part| own.contains(part))
    };
    let mut found: Vec<PathBuf> = path.ancestors().take(levels).flat_map(file::neighbours).filter(applies).collect();
    found.sort_by_key(|other| (other.components().count(), entities(other).len()));
    found
}

pub(super) fn sidecar(path: &Path, warnings: &mut Vec<String>) -> Result<Sidecar> {
    let mut fields = Map::new();
    for path in sidecars(path) {
        let parsed = serde_json::from_str::<Map<String, Value>>(&text::read(&path, warnings)?);
        fields.extend(parsed.map_err(|error| {
            Error::input(format!("{} is not valid JSON ({error})", path.display()), "Correct that file.")
        })?);
    }
    let fields = Value::Object(fields);
    let number = |key: &str| fields[key].as_f64().or_else(|| text::number(fields[key].as_str()?));
    if let Some(start_s) = number("StartTime").filter(|&start_s| start_s != 0.0) {
        warnings.push(format!("Times count from the first sample, which BIDS places at {start_s} s of the run."));
    }
    let column = |name: &Value| {
        let name = name.as_str().unwrap_or_default();
        Column {
            name: name.into(),
            unit: fields[name]["Units"].as_str().unwrap_or_default().into(),
            ..Column::default()
        }
    };
    let columns = fields["Columns"].as_array().into_iter().flatten().map(column).collect();
    Ok(Sidecar { columns, rate_hz: number("SamplingFrequency") })
}
