//! One channel: its samples and what they mean.

use super::Samples;

/// What a channel carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A measured signal.
    #[default]
    Signal,
    /// Triggers, status bits, markers or a counter. Such a channel is cleaned only when named.
    Trigger,
}

/// How a file maps stored integers to physical values. A writer that reuses it copies a channel without loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Calibration {
    pub physical_min: f64,
    pub physical_max: f64,
    pub digital_min: i32,
    pub digital_max: i32,
}

/// Evenly spaced samples with their label, unit and rate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Channel {
    /// The label.
    pub name: String,
    /// The unit as the file spells it; empty when unknown.
    pub unit: String,
    /// Samples a second.
    pub rate_hz: f64,
    /// The values. A missing one is NaN.
    pub samples: Samples,
    /// Whether it is a signal or a trigger line.
    pub role: Role,
    pub(crate) transducer: String,
    pub(crate) prefiltering: String,
    /// Holds only for samples as they were read.
    pub(crate) calibration: Option<Calibration>,
}

impl Channel {
    /// A signal channel.
    pub fn new(name: impl Into<String>, unit: impl Into<String>, rate_hz: f64, samples: impl Into<Samples>) -> Self {
        Self {
            name: name.into(),
            unit: unit.into(),
            rate_hz,
            samples: samples.into(),
            role: Role::Signal,
            transducer: String::new(),
            prefiltering: String::new(),
            calibration: None,
        }
    }

    /// The length in seconds.
    pub fn duration_s(&self) -> f64 {
        self.samples.len() as f64 / self.rate_hz
    }

    /// The same channel with other values.
    pub(crate) fn with_samples(&self, samples: Samples) -> Self {
        let calibration = self.calibration.filter(|_| samples.is_same(&self.samples));
        Self { samples, calibration, ..self.clone() }
    }
}
