//! Numbers and lists in prose.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// "1 trial", "2 trials".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// "a, b and c".
pub(crate) fn list(items: impl IntoIterator<Item: Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match &items[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// "a, b and 4 more".
pub(crate) fn first_few(items: &[impl Display], most: usize) -> String {
    let more = (items.len() > most).then(|| format!("{} more", items.len() - most));
    list(items.iter().take(most).map(ToString::to_string).chain(more))
}

/// A setting that is a share, without the noise that multiplying leaves.
pub(crate) fn percent(share: f64) -> String {
    format!("{} %", (share * 1e12).round() / 1e10)
}

/// A number with at least three significant digits.
pub(crate) fn short(value: f64) -> String {
    let plain = value == 0.0 || (0.01..1e5).contains(&value.abs());
    if plain { format!("{value:.4}") } else { format!("{value:.3e}") }
}

/// To four decimals, so that a small p never shows as 0.
pub(crate) fn rounded_up(p: f64) -> f64 {
    (p * 1e4 - 1e-9).ceil() / 1e4
}

pub(crate) fn p_value(p: f64) -> String {
    if p < 1e-4 { "< 0.0001".into() } else { format!("{:.4}", rounded_up(p)) }
}

/// "p = 0.0100", or "p < 0.0001".
pub(crate) fn p_statement(p: f64) -> String {
    let value = p_value(p);
    format!("p {}{value}", if value.starts_with('<') { "" } else { "= " })
}

pub(crate) fn yes_or_no(answer: bool) -> &'static str {
    if answer { "yes" } else { "no" }
}

/// The private fields of a library's settings, by way of their saved form.
pub(crate) fn fields<T: DeserializeOwned>(settings: impl Serialize) -> Result<T> {
    serde_json::to_value(settings).and_then(serde_json::from_value).map_err(Error::settings)
}
