//! What a channel's label says of where it was recorded.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Site {
    /// The forehead, or beside the eyes.
    NearEyes,
    /// Elsewhere on the head.
    Scalp,
    Heart,
    Muscle,
    /// No label says so, but the signal shows it.
    Trunk,
    Unknown,
}

impl Site {
    pub fn of(label: &str) -> Self {
        let label = label.to_uppercase();
        let words = || label.split(|letter: char| !letter.is_alphanumeric());
        let starts = |stems: &[&str]| words().any(|word| stems.iter().any(|stem| word.starts_with(stem)));
        // A 10-20 position is its region, and then a number or z.
        let at = |regions: &[&str]| {
            let is_place = |rest: &str| rest == "Z" || rest.parse::<u8>().is_ok_and(|number| number <= 10);
            words().any(|word| regions.iter().any(|region| word.strip_prefix(region).is_some_and(is_place)))
        };
        if starts(&["ECG", "EKG", "MLI"])
            || at(&["V"])
            || ["I", "II", "III", "AVR", "AVL", "AVF"].contains(&label.trim())
        {
            Self::Heart
        } else if label.contains("EMG") {
            Self::Muscle
        } else if label.contains("EOG") || at(&["FP", "AF", "F"]) {
            Self::NearEyes
        } else if at(&["FC", "FT", "C", "T", "CP", "TP", "P", "PO", "O"]) {
            Self::Scalp
        } else {
            Self::Unknown
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Site::{self, *};

    #[test]
    fn labels_as_devices_write_them_are_placed() {
        let labels = ["Fp1.", "EEG Fpz-Cz", "VEOG", "TP10", "MLII", "ECG2", "V5", "EMG chin", "AECG1", "ch1", "Force"];
        let sites = [NearEyes, NearEyes, NearEyes, Scalp, Heart, Heart, Heart, Muscle, Unknown, Unknown, Unknown];
        assert_eq!(labels.map(Site::of), sites);
    }
}
