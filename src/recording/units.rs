//! Units, and numbers as people read them.

/// The factor to the unprefixed unit, and that unit: `uV`, `µV` and `μV` all give `(1e-6, "V")`.
/// A unit that is not known stands for itself.
pub(crate) fn base(unit: &str) -> (f64, &str) {
    let unit = unit.trim();
    let spelled_out = |word: &str| unit.trim_end_matches('s').eq_ignore_ascii_case(word);
    for (word, factor) in [("volt", 1.0), ("millivolt", 1e-3), ("microvolt", 1e-6), ("uv", 1e-6), ("nanovolt", 1e-9)] {
        if spelled_out(word) {
            return (factor, "V");
        }
    }
    let mut letters = unit.chars();
    let factor = match letters.next() {
        Some('k') => 1e3,
        Some('m') => 1e-3,
        Some('u' | 'µ' | 'μ') => 1e-6,
        Some('n') => 1e-9,
        Some('p') => 1e-12,
        Some('f') => 1e-15,
        _ => return (1.0, unit),
    };
    match letters.as_str() {
        "V" | "v" => (factor, "V"),
        rest @ ("T" | "A" | "S" | "Pa") => (factor, rest),
        _ => (1.0, unit),
    }
}

/// What a value in `from` is multiplied by to be in `to`, if both measure the same thing.
pub(crate) fn conversion(from: &str, to: &str) -> Option<f64> {
    let ((from_factor, from_base), (to_factor, to_base)) = (base(from), base(to));
    (from_base == to_base).then(|| 10f64.powi((from_factor / to_factor).log10().round() as i32))
}

/// The unit as it is shown: one spelling of micro, and "a.u." where the file gives none.
pub(crate) fn shown(unit: &str) -> String {
    match base(unit) {
        (_, "") => "a.u.".into(),
        (1e-6, rest) => format!("µ{rest}"),
        _ => unit.trim().into(),
    }
}

/// `value` to `digits` significant digits, without trailing zeros. Whole digits are never dropped.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return if value == 0.0 { "0".into() } else { value.to_string() };
    }
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text.to_owned() }
    };
    let exponent = value.abs().log10().floor() as i32;
    if (-4..9).contains(&exponent) {
        return trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize));
    }
    let text = format!("{value:.*e}", digits.saturating_sub(1));
    text.split_once('e').map_or_else(|| text.clone(), |(mantissa, power)| format!("{}e{power}", trimmed(mantissa)))
}

/// A number for a message: exact enough to type back, without rounding noise.
pub(crate) fn number(value: f64) -> String {
    rounded(value, 8)
}

/// A duration as `12.5 s`, `3:58` or `8:00:00`.
pub(crate) fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match whole {
        0..60 => format!("{} s", rounded(seconds, 3)),
        60..3600 => format!("{}:{:02}", whole / 60, whole % 60),
        _ => format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60),
    }
}

/// `1 channel`, `2 channels`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first `most` items with commas between, and how many more there are.
pub(crate) fn listed<T: AsRef<str>>(items: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut items = items.into_iter();
    let first: Vec<String> = items.by_ref().take(most).map(|item| item.as_ref().to_owned()).collect();
    match items.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_micro_is_one_unit() {
        for unit in ["uV", "µV", "μV", "uv", "microvolts"] {
            assert_eq!(conversion(unit, "µV"), Some(1.0));
            assert_eq!(conversion("mV", unit), Some(1000.0));
            assert_eq!(shown(unit), "µV");
        }
        assert_eq!(conversion("mmHg", "mV"), None);
    }

    #[test]
    fn numbers_are_short_and_keep_their_size() {
        let shown = [0.1 + 0.2, 12345.678, -0.000_012_34, 100.0, 0.0].map(|value| rounded(value, 3));
        assert_eq!(shown, ["0.3", "12346", "-1.23e-5", "100", "0"]);
        assert_eq!([9.96, 238.0, 28_800.0].map(clock), ["9.96 s", "3:58", "8:00:00"]);
    }
}
