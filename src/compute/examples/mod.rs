//! Simulated recordings that know their clean truth.

use crate::recording::{Interval, Recording};
use crate::{Error, Result};

/// A built-in example, and the cleaning that suits it.
pub(crate) struct Example {
    /// As typed after `limpid example`.
    pub name: &'static str,
    pub title: &'static str,
    /// One sentence: what is in it, and what to try.
    pub description: &'static str,
    pub method: &'static str,
    pub settings: &'static [(&'static str, &'static str)],
    /// The same samples on every call.
    pub simulate: fn() -> Simulation,
}

pub(crate) struct Simulation {
    pub recording: Recording,
    /// The same channels without what should be removed.
    pub truth: Recording,
    /// The intervals that the example opens with.
    pub noise: Vec<Interval>,
    /// The channels that the example's method should clean; empty for all.
    pub channels: Vec<String>,
}

pub(crate) const ALL: &[Example] = &[];

pub(crate) fn named(name: &str) -> Result<&'static Example> {
    ALL.iter().find(|example| example.name == name).ok_or_else(|| {
        let known = crate::recording::units::listed(ALL.iter().map(|example| example.name), usize::MAX);
        Error::parameter(format!("there is no example “{name}”"), format!("The examples are {known}."))
    })
}
