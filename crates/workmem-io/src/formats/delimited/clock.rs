//! The sampling rate and the gaps that a column of times shows.

use super::columns::Column;
use crate::Warning;

/// Without a unit, a step in this range is in seconds: 40 Hz to 100 kHz.
const IN_SECONDS: std::ops::RangeInclusive<f64> = 0.99e-5..=0.025_001;
/// And a step in this range is in milliseconds: 40 Hz to 2.5 kHz.
const IN_MILLISECONDS: std::ops::RangeInclusive<f64> = 0.39..=25.0;
/// Gaps may take this many samples, or else up to ten for each row.
const FREE_GAPS: f64 = 1e6;

pub(super) struct Clock {
    pub(super) rate: Option<f64>,
    /// Each row's sample, which leaves room for the gaps.
    pub(super) sample_of: Vec<usize>,
    /// The first row's time, in samples.
    pub(super) origin: f64,
}

impl Clock {
    pub(super) fn without_times(rows: usize) -> Self {
        Self { rate: None, sample_of: (0..rows).collect(), origin: 0.0 }
    }

    /// `lines` holds each row's line in the file.
    pub(super) fn read(
        column: &Column,
        lines: &[usize],
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, String> {
        let Column { name, values: times, .. } = column;
        if let Some(row) = times.iter().position(|time| !time.is_finite()) {
            return Err(format!(
                "row {} has no time in {name:?}; fill it in or remove the row",
                lines[row]
            ));
        }
        let steps = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
        let (rough, longest) = usual_and_longest_step(times, &steps);
        let falls = steps.iter().position(|&step| step < -longest);
        if let Some(row) = falls.or((rough <= 0.0).then_some(0)) {
            return Err(format!(
                "the time in {name:?} does not rise at row {}; a text file must hold one continuous \
                 recording, so remove that column if trials lie end to end",
                lines[row + 1]
            ));
        }
        let even = || steps.iter().filter(|&&step| step <= longest);
        let count = even().count() as f64;
        let step = even().sum::<f64>() / count;
        let missing = |own: &f64| if *own > longest { (own / step).round() - 1.0 } else { 0.0 };
        let absent: f64 = steps.iter().map(missing).sum();
        if !(step > 0.0 && absent <= FREE_GAPS.max(10.0 * times.len() as f64)) {
            return Err(format!(
                "most of the time in {name:?} lies in gaps; save each stretch apart"
            ));
        }
        let mut sample_of = vec![0];
        for own in &steps {
            sample_of.push(sample_of[sample_of.len() - 1] + 1 + missing(own) as usize);
        }
        let step = slope(&sample_of, times);
        let stray =
            |(time, &sample): (&f64, &usize)| ((time - times[0]) / step - sample as f64).abs();
        let stray = times.iter().zip(&sample_of).map(stray).fold(0.0, f64::max);

        // Times are rounded when they are written, and then miss a whole rate by as little.
        let rate = unit_of(column, step, warnings).map(|seconds| {
            let exact = (step * seconds).recip();
            let slack = (2.0 * stray.min(0.5) / count).max(1e-9);
            if (exact.round() / exact - 1.0).abs() <= slack { exact.round() } else { exact }
        });
        warnings.extend(rate.map(|rate| Warning::RateFromVariable { name: name.clone(), rate }));
        if stray > 2.0 {
            warnings.push(Warning::Other(format!(
                "the times in {name:?} stray by up to {stray:.0} samples from an even rate; the rows \
                 are taken as evenly sampled, so times from a table may be off by as much"
            )));
        }
        let clock = Self { rate, sample_of, origin: (times[0] / step).round() };
        warnings.extend(clock.gaps());
        Ok(clock)
    }

    fn gaps(&self) -> Option<Warning> {
        let gaps = || self.sample_of.windows(2).filter(|pair| pair[1] > pair[0] + 1);
        let (first, count) = (gaps().next()?, gaps().count());
        let samples: usize = gaps().map(|pair| pair[1] - pair[0] - 1).sum();
        Some(match self.rate {
            Some(rate) => Warning::Gaps {
                count,
                seconds: samples as f64 / rate,
                first: [first[0] + 1, first[1]].map(|sample| sample as f64 / rate),
            },
            None => Warning::Other(format!("{samples} samples in {count} gap(s) read as NaN")),
        })
    }
}

/// By least squares, which the jitter of the first and last time hardly moves.
fn slope(samples: &[usize], times: &[f64]) -> f64 {
    let mean = samples.iter().sum::<usize>() as f64 / samples.len() as f64;
    let centered = || samples.iter().map(|&sample| sample as f64 - mean);
    let products: f64 = centered().zip(times).map(|(own, time)| own * (time - times[0])).sum();
    products / centered().map(|own| own * own).sum::<f64>()
}

/// Roughly the time between samples, and the longest that is no gap.
fn usual_and_longest_step(times: &[f64], steps: &[f64]) -> (f64, f64) {
    let quantile = |mut values: Vec<f64>, share: f64| {
        let place = ((values.len() - 1) as f64 * share) as usize;
        *values.select_nth_unstable_by(place, f64::total_cmp).1
    };
    // Over several samples, since wireless amplifiers stamp a whole packet alike.
    let lag = (steps.len() / 8).clamp(1, 60);
    let spans = times.iter().zip(&times[lag..]).map(|(first, last)| (last - first) / lag as f64);
    let usual = quantile(spans.collect(), 0.5);
    // A lost sample makes a step long, but only an uneven clock makes one short.
    let short = steps.iter().filter(|&&step| step < 0.5 * usual).count();
    let longest = 1.6 * usual.min(1.1 * quantile(steps.to_vec(), 0.5));
    // Nor are samples lost this often: such times are rounded.
    let long = steps.iter().filter(|&&step| step > longest).count();
    match 1000 * short <= steps.len() && 12 * long <= steps.len() {
        true => (usual, longest),
        false => (usual, 3.0 * quantile(steps.to_vec(), 0.99).max(usual)),
    }
}

/// The seconds in one unit of the column, if its name or its `step` tells.
fn unit_of(column: &Column, step: f64, warnings: &mut Vec<Warning>) -> Option<f64> {
    let heading = format!("{} {}", column.name, column.unit)
        .to_lowercase()
        .replace("of day", "")
        .replace("of_day", "");
    let stated = heading.rsplit(|c: char| !c.is_alphabetic()).find_map(|word| match word {
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "us" | "\u{b5}s" | "\u{3bc}s" | "microseconds" => Some(1e-6),
        "ns" | "nanoseconds" => Some(1e-9),
        "min" | "mins" | "minute" | "minutes" => Some(60.0),
        "h" | "hr" | "hrs" | "hour" | "hours" => Some(3600.0),
        "day" | "days" => Some(86_400.0),
        _ => None,
    });
    if stated.is_some() || IN_SECONDS.contains(&step) {
        return stated.or(Some(1.0));
    }
    // A step of 1 may as well count the samples.
    let is_guessed = IN_MILLISECONDS.contains(&step) && (step - 1.0).abs() > 1e-9;
    warnings.push(Warning::Other(format!(
        "{:?} rises by {step:.3e} in each row, {}; call it \"time (s)\" or \"time (ms)\", or give the rate",
        column.name,
        if is_guessed { "which is taken for milliseconds" } else { "which tells no unit" }
    )));
    is_guessed.then_some(1e-3)
}
