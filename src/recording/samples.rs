//! Samples read by range, wherever they live: in memory, in a file, or computed from other samples.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::buffer::zeros;
use super::summary::Summary;
use crate::{Error, Result};

/// How many samples to handle at a time when streaming through a channel.
pub(crate) const BLOCK: usize = 1 << 15;

/// `range` in consecutive pieces of at most `size`.
pub(crate) fn blocks(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let end = range.end;
    range.step_by(size.max(1)).map(move |start| start..(start + size.max(1)).min(end))
}

/// Where samples come from. The values never change.
pub(crate) trait SampleSource: Send + Sync {
    fn len(&self) -> usize;

    /// Fills `out` with the samples from `start` on. The range is not empty, and lies within `len`.
    fn read(&self, start: usize, out: &mut [f64]) -> Result<()>;

    /// All samples, if they are in memory.
    fn as_slice(&self) -> Option<&[f64]> {
        None
    }
}

impl SampleSource for Vec<f64> {
    fn len(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&self[start..start + out.len()]);
        Ok(())
    }

    fn as_slice(&self) -> Option<&[f64]> {
        Some(self)
    }
}

struct Computed<F> {
    len: usize,
    fill: F,
}

impl<F: Fn(usize, &mut [f64]) -> Result<()> + Send + Sync> SampleSource for Computed<F> {
    fn len(&self) -> usize {
        self.len
    }

    fn read(&self, start: usize, out: &mut [f64]) -> Result<()> {
        (self.fill)(start, out)
    }
}

struct Shared {
    source: Box<dyn SampleSource>,
    summary: OnceLock<Summary>,
}

/// The immutable values of one channel. Cloning is cheap and shares them.
#[derive(Clone)]
pub struct Samples(Arc<Shared>);

impl From<Vec<f64>> for Samples {
    fn from(values: Vec<f64>) -> Self {
        Self::from_source(values)
    }
}

impl std::fmt::Debug for Samples {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Samples({})", self.len())
    }
}

impl Samples {
    pub(crate) fn from_source(source: impl SampleSource + 'static) -> Self {
        Self(Arc::new(Shared { source: Box::new(source), summary: OnceLock::new() }))
    }

    /// Samples that `fill(start, out)` computes each time they are read.
    pub(crate) fn computed(len: usize, fill: impl Fn(usize, &mut [f64]) -> Result<()> + Send + Sync + 'static) -> Self {
        Self::from_source(Computed { len, fill })
    }

    /// The number of samples, missing ones included.
    pub fn len(&self) -> usize {
        self.0.source.len()
    }

    /// Whether there are no samples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Fills `out` with the samples from `start` on.
    pub fn read(&self, start: usize, out: &mut [f64]) -> Result<()> {
        if start.checked_add(out.len()).is_none_or(|end| end > self.len()) {
            let cause = format!("{} samples from {start} on were asked of a channel of {}", out.len(), self.len());
            return Err(Error::parameter(cause, "Ask for a range within the channel."));
        }
        if out.is_empty() { Ok(()) } else { self.0.source.read(start, out) }
    }

    /// A copy of all samples.
    pub fn to_vec(&self) -> Result<Vec<f64>> {
        Ok(self.all()?.into_owned())
    }

    /// The samples in `range`, borrowed if they are in memory.
    pub(crate) fn get(&self, range: Range<usize>) -> Result<Cow<'_, [f64]>> {
        if let Some(values) = self.0.source.as_slice().and_then(|all| all.get(range.clone())) {
            return Ok(Cow::Borrowed(values));
        }
        let mut values = zeros(range.len());
        self.read(range.start, &mut values)?;
        Ok(Cow::Owned(values))
    }

    pub(crate) fn all(&self) -> Result<Cow<'_, [f64]>> {
        self.get(0..self.len())
    }

    /// Whether both are clones of one another, which is how unchanged channels are recognised.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(super) fn summary_cell(&self) -> &OnceLock<Summary> {
        &self.0.summary
    }

    /// A view of `range`, which must lie within the samples.
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        if range == (0..self.len()) {
            return self.clone();
        }
        let whole = self.clone();
        Self::computed(range.len(), move |start, out| whole.read(range.start + start, out))
    }

    /// `self − other`, computed on reading.
    pub(crate) fn minus(&self, other: &Self) -> Self {
        let (left, right) = (self.clone(), other.clone());
        Self::computed(self.len().min(other.len()), move |start, out| {
            left.read(start, out)?;
            let taken = right.get(start..start + out.len())?;
            out.iter_mut().zip(taken.iter()).for_each(|(value, taken)| *value -= taken);
            Ok(())
        })
    }

    /// Every sample times `factor`, computed on reading.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let samples = self.clone();
        if factor == 1.0 {
            return samples;
        }
        Self::computed(self.len(), move |start, out| {
            samples.read(start, out)?;
            out.iter_mut().for_each(|value| *value *= factor);
            Ok(())
        })
    }

    /// The parts one after another, without a copy.
    pub(crate) fn joined(parts: Vec<Self>) -> Self {
        let mut starts = vec![0];
        for part in &parts {
            starts.push(starts[starts.len() - 1] + part.len());
        }
        Self::computed(starts[parts.len()], move |mut at, mut out| {
            while !out.is_empty() {
                let index = starts.partition_point(|&start| start <= at) - 1;
                let (now, later) = out.split_at_mut(out.len().min(starts[index + 1] - at));
                parts[index].read(at - starts[index], now)?;
                at += now.len();
                out = later;
            }
            Ok(())
        })
    }

    /// `len` missing samples that take no memory.
    pub(crate) fn missing(len: usize) -> Self {
        Self::computed(len, |_, out| {
            out.fill(f64::NAN);
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn views_read_the_same_by_range_as_whole() {
        let ramp = Samples::from((0..10).map(f64::from).collect::<Vec<_>>());
        let joined =
            Samples::joined(vec![ramp.slice(7..10), ramp.slice(0..0), ramp.slice(1..3), ramp.minus(&ramp).slice(0..1)]);
        let whole = joined.to_vec().unwrap();
        assert_eq!(whole, [7.0, 8.0, 9.0, 1.0, 2.0, 0.0]);
        for start in 0..6 {
            for end in start..=6 {
                assert_eq!(*joined.get(start..end).unwrap(), whole[start..end]);
            }
        }
        assert!(joined.get(4..7).is_err());
    }
}
