//! Filter design, zero-phase filtering and resampling.

use crate::recording::{Channel, Store};
use crate::{Error, Progress, Result};

/// Butterworth filtering forwards and backwards, in place, of samples that have no gap. An edge that is `None`,
/// or an upper edge at or above half the rate, is left open.
pub(crate) fn zero_phase_band(
    _values: &mut [f64],
    _rate_hz: f64,
    _low_hz: Option<f64>,
    _high_hz: Option<f64>,
    _order: usize,
) -> Result<()> {
    Err(Error::internal("not written yet"))
}

/// The channel at another rate, without aliasing or a shift in time. Gaps stay gaps, nothing is interpolated
/// across a boundary, and a trigger channel keeps its codes and loses no pulse.
pub(crate) fn resample(
    _channel: &Channel,
    _boundaries_s: &[f64],
    _rate_hz: f64,
    _store: &dyn Store,
    _progress: &Progress,
) -> Result<Channel> {
    Err(Error::internal("not written yet"))
}
