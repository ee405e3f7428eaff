//! Where computed samples are put. Methods write through this, so they need not know whether a result fits in memory.

use super::Samples;
use crate::Result;

/// Takes one channel's samples in order.
pub(crate) trait SampleSink: Send {
    fn push(&mut self, values: &[f64]) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<Samples>;
}

/// Makes room for computed channels.
pub(crate) trait Store: Send + Sync {
    /// A sink for a channel of `len` samples.
    fn sink(&self, len: usize) -> Result<Box<dyn SampleSink>>;

    /// Takes over a whole channel.
    fn keep(&self, values: Vec<f64>) -> Result<Samples>;
}

/// Keeps everything in memory.
pub(crate) struct MemoryStore;

impl Store for MemoryStore {
    fn sink(&self, len: usize) -> Result<Box<dyn SampleSink>> {
        Ok(Box::new(Vec::with_capacity(len)))
    }

    fn keep(&self, values: Vec<f64>) -> Result<Samples> {
        Ok(values.into())
    }
}

impl SampleSink for Vec<f64> {
    fn push(&mut self, values: &[f64]) -> Result<()> {
        self.extend_from_slice(values);
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<Samples> {
        Ok((*self).into())
    }
}
