//! Limits a change to some spans, with a fade at their edges.

use std::ops::Range;

use crate::recording::{Channel, Interval, Samples};

/// `after` within `spans` (in order, not overlapping) and `before` elsewhere. The fades lie inside the spans,
/// so that every sample outside them is exactly what it was.
pub(super) fn within(before: &Channel, after: &Samples, spans: &[Interval], fade_s: f64) -> Samples {
    if after.is_same(&before.samples) {
        return after.clone();
    }
    let len = after.len();
    let mut ranges: Vec<Range<usize>> = spans.iter().map(|span| span.samples(before.rate_hz, len)).collect();
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = next.end;
        }
        touches
    });
    let (fade, before, after) = (fade_s * before.rate_hz, before.samples.clone(), after.clone());
    Samples::computed(len, move |start, out| {
        before.read(start, out)?;
        let end = start + out.len();
        let touched = ranges[ranges.partition_point(|range| range.end <= start)..].iter();
        for range in touched.take_while(|range| range.start < end) {
            let part = range.start.max(start)..range.end.min(end);
            let fade = fade.min(range.len() as f64 / 2.0);
            for (at, &new) in part.clone().zip(after.get(part)?.iter()) {
                // There is nothing to fade into beyond the recording's own ends.
                let from_start = if range.start == 0 { usize::MAX } else { at - range.start };
                let from_end = if range.end == len { usize::MAX } else { range.end - 1 - at };
                let depth = (from_start.min(from_end) as f64 + 0.5) / fade;
                let old = &mut out[at - start];
                *old = if depth >= 1.0 {
                    new
                } else {
                    *old + (std::f64::consts::FRAC_PI_2 * depth).sin().powi(2) * (new - *old)
                };
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_change_fades_in_inside_the_span_and_leaves_the_rest_exact() {
        let before = Channel::new("x", "", 100.0, vec![0.3; 300]);
        let blended = within(&before, &vec![1.3; 300].into(), &[Interval::new(1.0, 2.0)], 0.1);
        let values = blended.to_vec().unwrap();
        assert!(values[..100].iter().chain(&values[200..]).all(|&value| value == 0.3));
        assert!(values[110..190].iter().all(|&value| value == 1.3));
        assert!(values.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.16));
        assert_eq!(*blended.get(104..195).unwrap(), values[104..195]);
    }
}
