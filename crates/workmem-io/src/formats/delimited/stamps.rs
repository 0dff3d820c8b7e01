//! Times that are written as a date and a time of day.

const DAY: f64 = 86_400.0;

/// Turns the stamps of one column into seconds since its first.
#[derive(Default)]
pub(super) struct Stamps {
    /// The second of the day at which the first one lies.
    origin: Option<f64>,
    /// The date and the second of the day of the latest one.
    last: (String, f64),
    days: f64,
}

impl Stamps {
    /// Dates come in too many orders to be read, and only their changes matter.
    pub(super) fn seconds(&mut self, cell: &str) -> Option<f64> {
        let (date, second) = split(cell)?;
        if self.origin.is_some() && (date != self.last.0 || second < self.last.1 - DAY / 2.0) {
            self.days += 1.0;
        }
        self.last = (date.into(), second);
        Some(self.days * DAY + (second - *self.origin.get_or_insert(second)))
    }
}

/// The text before `hh:mm:ss.fff`, and that time in seconds.
fn split(cell: &str) -> Option<(&str, f64)> {
    let (head, rest) = cell.split_once(':')?;
    let date = head.trim_end_matches(|c: char| c.is_ascii_digit());
    let (minute, rest) = rest.split_once(':')?;
    let suffix = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
    let second: f64 = rest[..rest.len() - suffix.len()].replace(',', ".").parse().ok()?;
    let (hour, minute): (u8, u8) = (head[date.len()..].parse().ok()?, minute.parse().ok()?);
    let hour = match suffix.trim().to_lowercase().as_str() {
        "am" => hour % 12,
        "pm" => hour % 12 + 12,
        _ => hour,
    };
    Some((date, f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second))
}
