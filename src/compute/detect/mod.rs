//! Finds artifacts: those like a marked one, and the common kinds with nothing marked.

use super::method::Settings;
use crate::recording::{Interval, Recording};
use crate::{Error, Progress, Result};

/// The similarity from which a match is proposed, unless the user says otherwise.
pub(crate) const DEFAULT_SIMILARITY: f64 = 0.8;
/// No match below this is returned.
pub(crate) const LEAST_SIMILARITY: f64 = 0.3;

/// A stretch that looks like the marked one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Match {
    pub span: Interval,
    /// Up to 1 for an exact copy.
    pub similarity: f64,
}

/// The stretches of `channels` that look like `example`: in time order, not overlapping, the example among them.
pub(crate) fn find_similar(
    _recording: &Recording,
    _channels: &[usize],
    _example: Interval,
    _progress: &Progress,
) -> Result<Vec<Match>> {
    Err(Error::internal("not written yet"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Artifact {
    Blinks,
    Muscle,
    Mains,
    Heartbeat,
    Drift,
    Clipping,
    Flat,
}

impl Artifact {
    pub fn title(self) -> &'static str {
        match self {
            Self::Blinks => "Blinks",
            Self::Muscle => "Muscle bursts",
            Self::Mains => "Mains hum",
            Self::Heartbeat => "Heartbeat",
            Self::Drift => "Drift",
            Self::Clipping => "Clipping",
            Self::Flat => "Flat channels",
        }
    }
}

/// One kind of artifact, and where it is.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    pub artifact: Artifact,
    /// One sentence with the count or the size.
    pub summary: String,
    /// The most affected first.
    pub channels: Vec<String>,
    /// In time order; empty when it is there throughout.
    pub spans: Vec<Interval>,
    pub suggestion: Suggestion,
}

#[derive(Clone, Debug)]
pub(crate) enum Suggestion {
    /// Run a method on these channels; on the finding's spans alone if `only_spans`.
    Method { name: &'static str, settings: Settings, channels: Vec<String>, only_spans: bool },
    /// Mark the finding's channels as bad.
    MarkBad,
    /// No step can mend it; the sentence says what to do.
    Advice(String),
}

/// Scans the signal channels for every kind of [`Artifact`].
pub(crate) fn inspect(_recording: &Recording, _progress: &Progress) -> Result<Vec<Finding>> {
    Err(Error::internal("not written yet"))
}
