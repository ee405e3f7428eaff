use super::*;

fn rows(recording: &Recording) -> Vec<Vec<f64>> {
    recording.channels.iter().map(|channel| channel.samples.to_vec().unwrap()).collect()
}

#[test]
fn every_example_repeats_and_has_a_truth_of_its_shape() {
    for example in ALL {
        let Simulation { recording, truth, noise, channels } = (example.simulate)();
        assert_eq!(rows(&recording), rows(&(example.simulate)().recording), "{}", example.name);
        assert_eq!(recording.channels.len(), truth.channels.len());
        for (recorded, clean) in rows(&recording).iter().zip(&rows(&truth)) {
            assert!(recorded.len() == clean.len() && recorded != clean, "{}", example.name);
            assert!(recorded.iter().chain(clean).all(|value| value.is_finite()), "{}", example.name);
        }
        assert!(noise.iter().all(|span| span.check_within(recording.duration_s()).is_ok()));
        assert!(channels.iter().all(|name| recording.channel_index(name).is_ok()));
    }
}
