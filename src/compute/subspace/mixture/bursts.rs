//! Narrows a roughly drawn mark to the burst within it.

use std::ops::Range;

use ndarray::Array1;

use super::{Mixture, Sums};
use crate::compute::method::present_runs;
use crate::{Progress, Result};

/// Power is averaged over this long, about a third of a QRS complex.
const SMOOTHING_S: f64 = 0.036;
/// A longer mark is taken as a stretch of noise, not as one burst.
const LONGEST_S: f64 = 1.0;
/// A burst peaks at this many times the recording's mean power, and lasts while it has `EDGE` of its peak.
const PEAK: f64 = 4.0;
const EDGE: f64 = 0.2;

impl Mixture {
    /// `marks`, with each short one that holds a burst cut down to it. A mark around a maternal beat that also
    /// takes in a fetal beat would otherwise declare the fetus to be noise. Each channel's power is measured against
    /// its own in `total`. Marks that are on the whole no stronger than that are steady noise, and stay as they are.
    pub fn bursts(&self, marks: &[Range<usize>], total: &Sums, progress: &Progress) -> Result<Vec<Range<usize>>> {
        let share = |variance: &f64| if *variance > 0.0 { 1.0 / (variance * self.used.len() as f64) } else { 0.0 };
        let weights: Array1<f64> = total.covariance().diag().iter().step_by(self.delays).map(share).collect();
        let half = (0.5 * SMOOTHING_S * self.input.rate_hz) as usize;
        let (mut narrowed, mut energy, mut samples) = (Vec::new(), 0.0, 0);
        for mark in marks {
            progress.check()?;
            if mark.len() as f64 > LONGEST_S * self.input.rate_hz {
                narrowed.push(mark.clone());
                continue;
            }
            let block = self.block(mark.start, self.read(mark)?);
            let mut running = vec![0.0];
            for (at, own) in weights.dot(&block.values.pow2()).into_iter().enumerate() {
                running.push(running[at] + if own.is_nan() { 0.0 } else { own });
            }
            energy += running[mark.len()];
            samples += mark.len();
            let around = |at: usize| running[(at + half + 1).min(mark.len())] - running[at.saturating_sub(half)];
            let mut envelope: Vec<f64> = (0..mark.len()).map(|at| around(at) / (2 * half + 1) as f64).collect();
            let peak = envelope.iter().copied().fold(0.0, f64::max);
            if peak > PEAK {
                envelope.iter_mut().filter(|level| **level < EDGE * peak).for_each(|level| *level = f64::NAN);
            }
            // A burst keeps room for the vectors that are centred in it.
            let margin = self.delays / 2;
            for run in present_runs(&envelope, &[]) {
                let part =
                    mark.start + run.start.saturating_sub(margin)..mark.start + (run.end + margin).min(mark.len());
                match narrowed.last_mut() {
                    Some(Range { end, .. }) if *end > part.start => *end = part.end,
                    _ => narrowed.push(part),
                }
            }
        }
        Ok(if energy > 1.2 * samples as f64 { narrowed } else { marks.to_vec() })
    }
}
