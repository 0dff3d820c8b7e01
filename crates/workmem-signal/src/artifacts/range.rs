use ndarray::Axis;

use super::stretches::{median, nothing_to_examine, span};
use super::{MarkingWarning, Marks};
use crate::preprocess::refuse_infinity;
use crate::{Error, Recording, Result, check};

/// Marks consecutive segments in which any channel's largest minus smallest value passes a limit.
///
/// The limit is in the data's unit. Data whose median range is over 100 times the limit are
/// refused, and those that never reach a thousandth of it get a warning.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct AmplitudeRange {
    limit: f64,
    seconds: f64,
}

workmem_core::checked_serde!(AmplitudeRange);

impl AmplitudeRange {
    /// Marks ranges above `limit` in segments of `seconds`. The last may be shorter.
    ///
    /// # Errors
    /// Unless both are positive and finite.
    pub fn new(limit: f64, seconds: f64) -> Result<Self> {
        Self { limit, seconds }.checked()
    }

    /// 20 pT within 2 s, for data in tesla.
    pub fn monov() -> Self {
        Self { limit: 20e-12, seconds: 2.0 }
    }

    /// Marks whole segments with the reason "amplitude range".
    ///
    /// # Errors
    /// If a sample is infinite, no segment varies, or the data cannot be in the limit's unit.
    pub fn mark(&self, sensors: &Recording<'_>) -> Result<Marks> {
        let (data, rate) = (sensors.data(), sensors.rate());
        refuse_infinity(sensors)?;
        let length = ((self.seconds * rate).round() as usize).clamp(1, data.ncols());
        let (mut marks, mut bad) = (Marks::default(), vec![false; data.ncols()]);
        let mut ranges = Vec::new();
        for (signal, name) in data.outer_iter().zip(sensors.channel_names()) {
            marks.add_unexamined(name, signal.iter().map(|value| value.is_nan()));
            for (segment, bad) in
                signal.axis_chunks_iter(Axis(0), length).zip(bad.chunks_mut(length))
            {
                let range = span(segment);
                if range > self.limit {
                    bad.fill(true);
                }
                ranges.push(range);
            }
        }
        let typical = median(ranges.iter().copied().filter(|&range| range > 0.0))
            .ok_or_else(|| nothing_to_examine("varying within a segment"))?;
        if typical > 100.0 * self.limit {
            let needed =
                format!("in the unit of the limit, {:e} (tesla for the preset)", self.limit);
            return Err(Error::invalid("the median range", format!("{typical:e}"), needed));
        }
        let largest = ranges.into_iter().fold(0.0, f64::max);
        if largest < 1e-3 * self.limit {
            marks.warnings.push(MarkingWarning::SmallScale { largest, threshold: self.limit });
        }
        marks.add_runs(&bad, rate, "amplitude range")?;
        Ok(marks)
    }

    fn checked(self) -> Result<Self> {
        check::positive("the limit", self.limit)?;
        check::positive("the segment's seconds", self.seconds).map(|()| self)
    }
}
