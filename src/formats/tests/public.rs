//! The formats' public test files, against what the field's own readers get from them.

use serde_json::Value;

use super::{assert_close, open_with};
use crate::Progress;
use crate::recording::Channel;
use crate::testing::public_data;

/// Pauses are filled with missing samples here and closed there, so only the samples that are present count.
fn agrees(channel: &Channel, expected: &Value, rate_tolerance: f64) -> bool {
    let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let own = channel.samples.statistics(&Progress::new()).unwrap();
    let first = channel.samples.get(0..channel.samples.len().min(5)).unwrap();
    let stated =
        [&expected["mean"], &expected["rms"]].into_iter().chain(expected["first"].as_array().unwrap()).map(number);
    let is_close = |(a, b): (&f64, f64)| (a - b).abs() <= 1e-5 * (b.abs() + own.rms) || (a.is_nan() && b.is_nan());
    (channel.samples.len() - own.missing) as f64
        == number(&expected["samples"]) - expected["nan_count"].as_f64().unwrap_or(0.0)
        && expected["rate_hz"].as_f64().is_none_or(|rate| (channel.rate_hz / rate - 1.0).abs() <= rate_tolerance)
        && [own.mean, own.rms].iter().chain(first.iter()).zip(stated).all(is_close)
}

#[test]
#[ignore = "needs the public recordings"]
fn public_files_read_as_their_own_readers_read_them() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(public_data("formats/expected.json")).unwrap()).unwrap();
    let mut checked = 0;
    for case in &cases {
        let (file, channels) = (case["file"].as_str().unwrap(), case["channels"].as_array().unwrap());
        // GDF is not supported, and the stamps of the other two allow no one right answer.
        let is_left_out = ["gdf/", "text/muse_monitor", "text/myo"].iter().any(|start| file.starts_with(start));
        if is_left_out || (channels.is_empty() && case["annotation_count"] == 0) {
            continue;
        }
        let found = open_with(&public_data(&format!("formats/{file}")), |options| {
            options.rate_hz = channels.first().filter(|first| first["rate_hz"].is_null()).map(|_| 100.0);
            options.variable = file.contains("testmulti").then(|| "a".into());
        })
        .unwrap();
        // In text and XDF, counters are channels too, and the rate may be a measured one.
        let measured = [("text/", 0.01), ("xdf/", 0.1)].into_iter().find(|(start, _)| file.starts_with(start));
        assert!(measured.is_some() || case["channel_count"] == found.channels.len(), "{file}");
        for expected in channels {
            let index = expected["index"].as_u64().unwrap() as usize;
            let (candidates, tolerance) = measured
                .map_or_else(|| (&found.channels[index..=index], 1e-6), |found_by| (&found.channels[..], found_by.1));
            assert!(candidates.iter().any(|channel| agrees(channel, expected, tolerance)), "{file}, channel {index}");
        }
        assert!(found.annotations.len() as u64 >= case["annotation_count"].as_u64().unwrap(), "{file}");
        for expected in case["first_annotations"].as_array().unwrap().iter().filter(|_| !file.starts_with("xdf/")) {
            let (onset_s, text) =
                (expected["onset_s"].as_f64().unwrap(), expected["text"].as_str().unwrap().trim_end_matches('/'));
            let alike = found.annotations.iter().filter(|own| own.text.ends_with(text)).map(|own| own.onset_s);
            let nearest = alike.min_by(|a, b| (a - onset_s).abs().total_cmp(&(b - onset_s).abs()));
            assert_close(nearest.as_slice(), &[onset_s], 1e-5, &format!("{file}, {text}"));
        }
        checked += 1;
    }
    assert!(checked > 140);
}
