use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use serde_json::json;
use workmem::ndarray::aview1;
use workmem::signal::connectivity::{self, Connections, Measure};
use workmem::signal::spectral::{Spectral, Taper, TimeBandwidth};
use workmem::{Band, Epochs, io};

use crate::{Shared, console};

/// Seconds per segment, unless the trials are shorter.
const DEFAULT_SEGMENT: f64 = 1.0;
/// The table for people stops after this many pairs.
const PAIRS_SHOWN: usize = 20;

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Connectivity {
    /// A .npy array: channels × samples, or trials × channels × samples
    file: PathBuf,
    #[arg(long, value_name = "M", help = measure_help())]
    measure: Measure,
    /// Where to write values[source, target, frequency] and frequencies
    #[arg(long, value_name = "X.npz")]
    out: PathBuf,
    /// The sampling rate, where the file has none
    #[arg(long, value_name = "HZ")]
    rate: Option<f64>,
    /// The length of a segment [default: 1, or the whole trial if that is shorter]
    #[arg(long, value_name = "SECONDS")]
    segment: Option<f64>,
    /// How much of a segment the next one shares
    #[arg(long, value_name = "FRACTION", default_value_t = 0.5)]
    overlap: f64,
    /// A Hann window, or Slepian tapers with the time-bandwidth product NW
    #[arg(long, value_name = "hann|dpss:NW", default_value = "hann", value_parser = parse_taper)]
    taper: Taper,
    /// The lowest frequency to keep [default: 0]
    #[arg(long, value_name = "HZ")]
    fmin: Option<f64>,
    /// The highest frequency to keep [default: half the sampling rate]
    #[arg(long, value_name = "HZ")]
    fmax: Option<f64>,
}

impl Connectivity {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let epochs = self.read()?;
        let settings = connectivity::Connectivity::new(self.spectral(&epochs)?);
        let results = settings.over_trials(&epochs, &[self.measure], &console::progress_bar());
        let result = results.with_context(|| self.file.display().to_string())?.remove(0);
        console::warn(&result.warnings);
        let frequencies = aview1(&result.frequencies).into_dyn();
        let arrays = [("values", result.values.view().into_dyn()), ("frequencies", frequencies)];
        io::write_npz(&self.out, &arrays)?;
        if !shared.json {
            return console::print(self.table(&result));
        }
        console::print(console::json(json!({
            "measure": self.measure,
            "out": self.out.to_string_lossy(),
            "shape": result.values.shape(),
            "channels": result.channel_names,
            "frequencies": result.frequencies,
            "rate": epochs.rate(),
            "segments": result.segments,
            "convergence": result.convergence,
            "settings": settings,
            "warnings": result.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(),
        }))?)
    }

    fn read(&self) -> Result<Epochs<'static>> {
        let mut source = io::open(&self.file)?;
        let overwrites = self.out.canonicalize().ok() == Some(self.file.canonicalize()?);
        ensure!(!overwrites, "--out would replace the recording {}", self.file.display());
        if let Some(rate) = self.rate {
            source = source.with_rate(rate);
        }
        match source.epochs() {
            Err(error @ io::Error::MissingRate { .. }) => bail!("{error}; give it with --rate HZ"),
            epochs => Ok(epochs?),
        }
    }

    fn spectral(&self, epochs: &Epochs<'_>) -> Result<Spectral> {
        let trial = epochs.samples() as f64 / epochs.rate();
        let segment = self.segment.unwrap_or(DEFAULT_SEGMENT.min(trial));
        let band = Band::new(self.fmin.unwrap_or(0.0), self.fmax.unwrap_or(epochs.rate() / 2.0));
        let spectral = Spectral::new(self.taper).with_segments(segment, self.overlap)?;
        Ok(spectral.with_band(band.context("--fmin and --fmax")?))
    }

    /// The pairs with the largest peaks.
    fn table(&self, result: &Connections) -> String {
        let (names, mut peaks) = (&result.channel_names, Vec::new());
        for (pair, spectrum) in result.values.rows().into_iter().enumerate() {
            let (source, target) = (pair / names.len(), pair % names.len());
            if source < target || (source > target && self.measure.is_directed()) {
                let bins = spectrum.into_iter().zip(&result.frequencies);
                let peak = bins.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
                peaks.extend(peak.map(|(value, hertz)| (source, target, value, hertz)));
            }
        }
        peaks.sort_by(|a, b| b.2.abs().total_cmp(&a.2.abs()));
        let mut text = format!("{:<10} {:<10} {:>8} {:>9}\n", "source", "target", "peak", "at Hz");
        for &(source, target, value, hertz) in peaks.iter().take(PAIRS_SHOWN) {
            let (source, target) = (&names[source], &names[target]);
            text += &format!("{source:<10} {target:<10} {value:>8.3} {hertz:>9.2}\n");
        }
        if peaks.len() > PAIRS_SHOWN {
            text += &format!("and {} weaker pairs\n", peaks.len() - PAIRS_SHOWN);
        }
        let (measure, segments, out) = (self.measure, result.segments, self.out.display());
        format!("{text}\nWrote {measure} over {segments} segments to {out}")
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
