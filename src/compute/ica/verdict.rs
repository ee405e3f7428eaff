//! Which independent components look like artifacts, and why. The rules are cautious: a component that fits none stays.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use super::periodicity::{Autocorrelation, PERIODIC_RISE};
use crate::compute::spectrum::Analysis;
use crate::recording::blocks;
use crate::recording::units::rounded;
use crate::{Progress, Result};

/// Electrodes beside the eyes.
const OCULAR_SITES: [&str; 9] = ["fp1", "fp2", "fpz", "af7", "af8", "f7", "f8", "f9", "f10"];

/// What a component looks like.
pub(crate) struct Traits {
    /// Excess kurtosis: 0 for a Gaussian.
    kurtosis: f64,
    /// The shares of its power below 5 Hz, above 20 Hz, and at the stronger mains frequency.
    slow: f64,
    fast: f64,
    mains: f64,
    rhythm: Autocorrelation,
    /// Whether it is strongest at an electrode beside the eyes.
    ocular: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mains,
    Heartbeat,
    Transients,
    Eyes,
    Muscle,
    Other,
}

impl Traits {
    /// `source` has unit variance and is unbroken within each of `pieces`. `site` names its strongest channel.
    pub fn of(
        source: ArrayView1<f64>,
        pieces: &[Range<usize>],
        rate_hz: f64,
        site: &str,
        progress: &Progress,
    ) -> Result<Self> {
        let boundaries: Vec<usize> = pieces.iter().map(|piece| piece.start).collect();
        let longest = pieces.iter().map(Range::len).max().unwrap_or(0);
        let segment = (rate_hz as usize).min(longest / 2);
        let analysis = Analysis { rate_hz, range: 0..source.len(), segment, boundaries: &boundaries };
        let spectrum = analysis.welch(&source.to_vec().into(), progress)?;
        let share = |low_hz: f64, high_hz: f64| spectrum.power(low_hz, high_hz) / spectrum.power(0.0, rate_hz);

        // The loudness over 60 ms, every 20 ms, is as broad as a QRS complex and the jitter between beats.
        let step = (0.02 * rate_hz).ceil() as usize;
        let (mut envelope, mut parts) = (Vec::new(), Vec::new());
        for piece in pieces {
            let loudness = |block: Range<usize>| source.slice(s![block]).fold(0.0, |sum, value| sum + value * value);
            let powers: Vec<f64> = blocks(piece.clone(), step).map(loudness).collect();
            let first = envelope.len();
            envelope.extend(powers.windows(3).map(|near| near.iter().sum::<f64>().sqrt()));
            parts.push(first..envelope.len());
        }
        let mut rhythm = Autocorrelation::new(step as f64 / rate_hz);
        rhythm.add(Array1::from(envelope).view(), &parts);

        let site = site.to_lowercase();
        let mut words = site.split(|letter: char| !letter.is_alphanumeric());
        Ok(Self {
            kurtosis: source.fold(0.0, |sum, value| sum + value.powi(4)) / source.len() as f64 - 3.0,
            slow: share(0.0, 5.0),
            fast: share(20.0, rate_hz),
            mains: share(48.5, 51.5).max(share(58.5, 61.5)),
            rhythm,
            ocular: site.contains("eog") || words.any(|word| OCULAR_SITES.contains(&word)),
        })
    }

    fn kind(&self) -> Kind {
        // At a low rate everything is slow.
        let slow = self.fast > 0.0 && self.slow > 0.6;
        let beats = self.kurtosis > 2.0 && self.rhythm.rise() > PERIODIC_RISE && self.rhythm.period_s() > 0.25;
        match () {
            () if self.mains > 0.5 => Kind::Mains,
            () if beats && !(slow && self.ocular) => Kind::Heartbeat,
            () if slow && self.kurtosis > 5.0 => Kind::Transients,
            () if slow && self.ocular && self.kurtosis > 1.0 => Kind::Eyes,
            () if self.fast > 0.6 => Kind::Muscle,
            () => Kind::Other,
        }
    }
}

/// For each component, whether to remove it and why. `shares` are the components' shares of the variance, falling.
pub(crate) fn suggest(traits: &[Traits], shares: &[f64]) -> Vec<(bool, String)> {
    let kinds: Vec<Kind> = traits.iter().map(Traits::kind).collect();
    let of_kind = |kind: Kind| (0..kinds.len()).filter(|&index| kinds[index] == kind).collect::<Vec<_>>();
    // In an ECG the heartbeat is the signal, and in an EMG the muscle is.
    let dominates = |kind: Kind| of_kind(kind).iter().map(|&index| shares[index]).sum::<f64>() > 0.5;
    let hearts = of_kind(Kind::Heartbeat);
    let faster = |index: usize| {
        let (own, first) = (&traits[index].rhythm, &traits[hearts[0]].rhythm);
        !own.beats_with(first) && own.period_s() < first.period_s().min(0.6)
    };
    let percent = |share: f64| rounded(100.0 * share, 2);
    let verdict = |(index, own): (usize, &Traits)| {
        let (kurtosis, beats) = (rounded(own.kurtosis, 2), rounded(60.0 / own.rhythm.period_s(), 2));
        match kinds[index] {
            Kind::Mains => (true, format!("mains hum: {} % of its power is in one line", percent(own.mains))),
            Kind::Heartbeat if faster(index) => (false, format!("a second, faster heartbeat: {beats} a minute")),
            Kind::Heartbeat if dominates(Kind::Heartbeat) && !hearts.iter().any(|&other| faster(other)) => {
                (false, format!("heartbeat, {beats} a minute, taken for the signal"))
            }
            Kind::Heartbeat => (true, format!("heartbeat: {beats} sharp peaks a minute")),
            Kind::Transients if own.ocular => {
                (true, format!("blinks or eye movements: slow, with rare large peaks (kurtosis {kurtosis})"))
            }
            Kind::Transients => (
                !dominates(Kind::Heartbeat),
                format!("blinks or movement: slow, with rare large peaks (kurtosis {kurtosis})"),
            ),
            Kind::Eyes => {
                (true, format!("eye movements: {} % of its power is below 5 Hz, beside the eyes", percent(own.slow)))
            }
            Kind::Muscle => (
                !dominates(Kind::Muscle) && !dominates(Kind::Heartbeat) && hearts.len() < 2 && own.fast > 0.75,
                format!("muscle or noise: {} % of its power is above 20 Hz", percent(own.fast)),
            ),
            Kind::Other => (false, format!("no sign of an artifact (kurtosis {kurtosis})")),
        }
    };
    traits.iter().enumerate().map(verdict).collect()
}
