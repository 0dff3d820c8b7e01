//! `workmem connectivity`: one measure between the channels of one file.

mod input;
mod output;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::{ArgGroup, Args};
use serde_json::json;
use workmem::signal::Warning;
use workmem::signal::connectivity::{self, Measure, Surrogates, TimeResolved};
use workmem::signal::preprocess::Resampling;
use workmem::signal::spectral::{Spectral, Taper, TimeBandwidth};
use workmem::signal::time_frequency::{Morlet, Sliding};
use workmem::signal::wilson::Wilson;
use workmem::{Band, Epochs, Seed};

use self::input::Input;
use self::output::{Outcome, Tested};
use crate::{Shared, console};

/// Seconds per segment, unless the trials are shorter.
const DEFAULT_SEGMENT: f64 = 1.0;
/// Seconds between the times of a time-resolved result.
const TIME_STEP: f64 = 0.01;

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
#[command(group = ArgGroup::new("over_time").conflicts_with_all(["segment", "overlap"]))]
pub(crate) struct Connectivity {
    /// The recording, or its header file
    file: PathBuf,
    #[arg(long, value_name = "M", help = measure_help())]
    measure: Measure,
    /// Where to write values[source, target, frequency] and frequencies
    #[arg(long, value_name = "X.npz")]
    out: PathBuf,
    #[command(flatten)]
    input: Input,
    /// The length of a segment [default: 1, or the whole trial if that is shorter]
    #[arg(long, value_name = "SECONDS")]
    segment: Option<f64>,
    /// How much of a segment the next one shares
    #[arg(long, value_name = "FRACTION", default_value_t = 0.5)]
    overlap: f64,
    /// A Hann window, or Slepian tapers with the time-bandwidth product NW
    #[arg(long, value_name = "hann|dpss:NW", default_value = "hann", value_parser = parse_taper)]
    taper: Taper,
    /// Follow the measure through the trial with wavelets, in 1 Hz and 10 ms steps; adds a time axis,
    /// times and edge_mask[frequency, time]. Few cycles lower narrow peaks and move them
    #[arg(long, value_name = "CYCLES", group = "over_time", conflicts_with = "taper")]
    wavelet: Option<f64>,
    /// As --wavelet, with windows of this length, which smooth all frequencies alike
    #[arg(long, value_name = "SECONDS", group = "over_time")]
    sliding: Option<f64>,
    /// The lowest frequency to keep [default: 0, or 1 over time]
    #[arg(long, value_name = "HZ")]
    fmin: Option<f64>,
    /// The highest frequency to keep [default: half the sampling rate]
    #[arg(long, value_name = "HZ")]
    fmax: Option<f64>,
    /// Compute a directed measure as FieldTrip does, without flattening the spectrum first
    #[arg(long)]
    no_prewhitening: bool,
    /// Test against this many shuffles of the trials, or shifts of a long recording; adds p, on the
    /// axes of values and corrected over frequencies
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    surrogates: Option<u32>,
}

impl Connectivity {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let (epochs, mut notes) = self.input.read(&self.file, &self.out, self.measure)?;
        let advice = self.advice_on_rate(epochs.rate());
        console::warn(&advice);
        notes.extend(advice);
        let surrogates = |count| Surrogates::new(count as usize, Seed::new(shared.seed));
        let surrogates = self.surrogates.map(surrogates).transpose()?;
        let outcome = match self.over_time(&epochs)? {
            Some(settings) => self.resolved(&settings, &epochs, surrogates),
            None => self.pooled(&self.segments(&epochs)?, &epochs, surrogates),
        };
        let outcome = outcome.with_context(|| self.file.display().to_string())?;
        let warnings = outcome.warnings().map(|own| match own {
            Warning::StopBand { .. } if self.no_prewhitening => {
                format!("{own} (and leave out --no-prewhitening)")
            }
            _ => self.input.with_flag(own),
        });
        let warnings = Vec::from_iter(warnings.chain(self.smoothing_note()));
        console::warn(&warnings);
        outcome.write(&self.out)?;
        if !shared.json {
            return console::print(outcome.table(&self.out));
        }
        let mut json = outcome.json(&self.out, epochs.rate());
        json["preprocessing"] = json!(self.input.preprocessing);
        json["warnings"] = json!([notes, warnings].concat());
        console::print(console::json(json)?)
    }

    /// Only a directed measure works on all frequencies, whichever are wanted.
    fn advice_on_rate(&self, rate: f64) -> Option<String> {
        /// Few studies of field potentials look at anything faster.
        const USUAL_HIGHEST: f64 = 250.0;
        let advice = Resampling::advice(rate, self.fmax.unwrap_or(USUAL_HIGHEST));
        match advice.filter(|_| self.measure.is_directed())? {
            Warning::Oversampled { advised, .. } if self.fmax.is_none() => Some(format!(
                "all frequencies up to {:.0} Hz are measured, which is slow; if none above \
                 {USUAL_HIGHEST} Hz matters, and no delay under a sample, use --resample {advised}",
                rate / 2.0
            )),
            advice => Some(self.input.with_flag(&advice)),
        }
    }

    fn smoothing_note(&self) -> Option<String> {
        let cycles = self.wavelet.filter(|_| self.measure.is_directed())?;
        Some(format!(
            "wavelets of {cycles} cycles smooth each frequency by about ±{:.0} %, which lowers narrow \
             peaks of {} and can move them; compare with --sliding",
            100.0 / cycles,
            self.measure
        ))
    }

    fn pooled(
        &self,
        settings: &connectivity::Connectivity,
        epochs: &Epochs<'_>,
        surrogates: Option<Surrogates>,
    ) -> Result<Outcome> {
        let (measure, progress) = (self.measure, console::progress_bar());
        let result = settings.over_trials(epochs, &[measure], &progress)?.remove(0);
        let test = surrogates.map(|own| own.test(settings, epochs, measure, &progress));
        let test = test.transpose().context("--surrogates")?.map(Tested::new);
        Ok(Outcome::pooled(measure, result, json!(settings), test))
    }

    fn resolved(
        &self,
        settings: &TimeResolved,
        epochs: &Epochs<'_>,
        surrogates: Option<Surrogates>,
    ) -> Result<Outcome> {
        let (measure, progress) = (self.measure, console::progress_bar());
        ensure!(
            epochs.data().dim().0 > 1,
            "--wavelet and --sliding pool trials at each time, but there is only one; leave them out"
        );
        let result = settings.over_trials(epochs, &[measure], &progress)?.remove(0);
        let test = surrogates.map(|own| own.test_over_time(settings, epochs, measure, &progress));
        let test = test.transpose().context("--surrogates")?.map(Tested::new);
        Ok(Outcome::resolved(result, json!(settings), test))
    }

    fn over_time(&self, epochs: &Epochs<'_>) -> Result<Option<TimeResolved>> {
        let step = TIME_STEP.max(1.0 / epochs.rate());
        let settings = match (self.wavelet, self.sliding) {
            (Some(cycles), _) => {
                let morlet = Morlet::new(self.whole_hertz(epochs)?, cycles).context("--wavelet")?;
                TimeResolved::new(morlet.with_mean_kept().with_step(step)?)
            }
            (None, Some(seconds)) => {
                let sliding = Sliding::new(self.whole_hertz(epochs)?, seconds, self.taper);
                TimeResolved::new(sliding.context("--sliding")?.with_step(step)?)
            }
            (None, None) => return Ok(None),
        };
        Ok(Some(settings.with_prewhitening(!self.no_prewhitening)))
    }

    fn band(&self, epochs: &Epochs<'_>) -> Result<Band> {
        let band = Band::new(self.fmin.unwrap_or(0.0), self.fmax.unwrap_or(epochs.rate() / 2.0));
        band.context("--fmin and --fmax")
    }

    fn whole_hertz(&self, epochs: &Epochs<'_>) -> Result<Vec<f64>> {
        let (band, nyquist) = (self.band(epochs)?, epochs.rate() / 2.0);
        ensure!(band.high() <= nyquist, "--fmax is above the Nyquist frequency, {nyquist} Hz");
        let steps = band.low().ceil().max(1.0) as usize..=band.high() as usize;
        ensure!(
            !steps.is_empty(),
            "--wavelet and --sliding need a whole number of hertz from --fmin to --fmax"
        );
        workmem::work::ensure_fits::<f64>("the frequencies", &[*steps.end()])?;
        Ok(steps.map(|hertz| hertz as f64).collect())
    }

    fn segments(&self, epochs: &Epochs<'_>) -> Result<connectivity::Connectivity> {
        let trial = epochs.samples() as f64 / epochs.rate();
        let segment = self.segment.unwrap_or(DEFAULT_SEGMENT.min(trial));
        let spectral = Spectral::new(self.taper).with_segments(segment, self.overlap)?;
        let wilson = Wilson::default().with_prewhitening(!self.no_prewhitening);
        Ok(connectivity::Connectivity::new(spectral.with_band(self.band(epochs)?))
            .with_wilson(wilson))
    }
}

fn measure_help() -> String {
    let names: Vec<_> = Measure::ALL.iter().map(Measure::to_string).collect();
    format!("One of {}", names.join(", "))
}

fn parse_taper(text: &str) -> Result<Taper> {
    let text = text.to_lowercase();
    match text.strip_prefix("dpss:").map(str::parse) {
        Some(Ok(product)) => Ok(Taper::dpss(TimeBandwidth(product))?),
        None if text == "hann" => Ok(Taper::Hann),
        _ => bail!("write hann, or dpss: and a time-bandwidth product, as in dpss:4"),
    }
}
