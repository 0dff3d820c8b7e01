//! Voltage units, as files spell them.

/// The unit's power of ten in volts, if it is a voltage.
fn exponent(unit: &str) -> Option<i32> {
    let unit = unit.trim().to_lowercase();
    let prefix = ["volts", "volt", "v"].iter().find_map(|volt| unit.strip_suffix(volt))?;
    match prefix {
        "" => Some(0),
        "m" | "milli" => Some(-3),
        "u" | "\u{b5}" | "\u{3bc}" | "micro" => Some(-6),
        "n" | "nano" => Some(-9),
        _ => None,
    }
}

pub(crate) fn is_voltage(unit: &str) -> bool {
    exponent(unit).is_some()
}

/// What turns values in `from` into values in `to`, if the two measure the same thing.
pub(crate) fn factor(from: &str, to: &str) -> Option<f64> {
    match exponent(from).zip(exponent(to)) {
        Some((from, to)) => Some(10_f64.powi(from - to)),
        None => (from.trim() == to.trim()).then_some(1.0),
    }
}

pub(crate) fn describe(unit: &str) -> String {
    if unit.is_empty() { "no stated unit".into() } else { format!("{unit:?}") }
}
