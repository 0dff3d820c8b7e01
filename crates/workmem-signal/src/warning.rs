use std::fmt;
use std::ops::Range;

use crate::Place;

/// Something that a result's reader should know. Indices count from 0.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Warning {
    /// A signal does not vary.
    Flat {
        /// The signal.
        place: Place,
    },
    /// One channel is another, up to gain and offset.
    DuplicateChannels {
        /// Their names.
        channels: [String; 2],
    },
    /// Samples were left out: they are not finite, or lie in a clean stretch shorter than a segment.
    SkippedSamples {
        /// The trial.
        trial: usize,
        /// The samples.
        samples: Range<usize>,
    },
    /// Independent component analysis stopped before it reached its tolerance.
    IcaNotConverged {
        /// The largest entry of the relative gradient when it stopped.
        gradient: f64,
    },
    /// A baseline holds times at which the wavelet or window reaches past the data.
    BaselineAtEdge {
        /// The frequencies at which it does, in hertz.
        frequencies: Vec<f64>,
    },
    /// The spectrum falls as after a low-pass, which can distort directed measures in the pass band too.
    StopBand {
        /// The channel's name.
        channel: String,
        /// Roughly where the fall begins, in hertz.
        frequency: f64,
    },
    /// An amplitude band is narrower than twice a phase band's centre, so it cuts off the sidebands.
    NarrowAmplitudeBand {
        /// The amplitude band.
        amplitude: crate::Band,
        /// The slowest phase band affected.
        phase: crate::Band,
    },
    /// Some phase bins hold no sample, so coupling is measured on part of the cycle.
    EmptyPhaseBins {
        /// The phase band's index.
        phase_band: usize,
        /// The trials affected.
        trials: Vec<usize>,
    },
    /// A phase is locked to itself, above 0.9, a third of a trial later, so time shifts keep coupling.
    RegularRhythm {
        /// The phase band's index.
        phase_band: usize,
        /// In how many trials.
        trials: usize,
    },
    /// The lowest wavelets would have been longer than a trial, so they got fewer cycles.
    FewerCycles {
        /// The highest frequency affected, in hertz.
        up_to: f64,
        /// The cycles that each of them got, per hertz of its frequency.
        cycles_per_hertz: f64,
    },
    /// A phase was too short for the usual segments of the wPLI and of segmented custom measures, so it
    /// got shorter ones.
    ShortPhase {
        /// The phase's name.
        phase: String,
        /// In how many trials.
        trials: usize,
    },
    /// A connection that was asked for has no features, because the recording lacks a region.
    MissingRegion {
        /// The connection's name.
        connection: String,
        /// The region.
        region: String,
    },
    /// Samples are missing, flat, or in too short a stretch between gaps.
    Unexamined {
        /// The channel's name.
        channel: String,
        /// The samples.
        samples: Range<usize>,
    },
    /// The data are so small that their unit is probably not the threshold's.
    SmallScale {
        /// The largest excursion in the data.
        largest: f64,
        /// The threshold.
        threshold: f64,
    },
    /// Artefacts inflate the deviation that scales z, and here under a second of them hides itself.
    FewData {
        /// The most seconds of artefact, in all, that can reach the threshold.
        seconds: f64,
    },
    /// Large or long artefacts inflate the deviation that scales z, and hide others or themselves.
    Masked {
        /// How many unmarked events stand out from the median.
        events: usize,
    },
    /// No heartbeat stands out from the noise.
    NoHeartbeat,
    /// Fewer heartbeats were found than any heart gives.
    FewHeartbeats {
        /// Their number for each minute examined.
        per_minute: f64,
    },
    /// The power line's hum, or one of its first harmonics, stands out from the spectrum.
    Mains {
        /// The line's frequency: 50 or 60 Hz.
        frequency: f64,
        /// The channels in which it does.
        channels: Vec<String>,
        /// By how much at most, at a resolution of about 1 Hz.
        decibels: f64,
    },
    /// A factorisation rests on fewer than four tapered segments for each channel.
    FewEstimates {
        /// The distinct tapered segments.
        estimates: usize,
        /// The channels that are factorised together.
        channels: usize,
    },
    /// Wavelets or windows reach past Nyquist, and so also pick up their frequency's mirror image.
    NearNyquist {
        /// The lowest frequency affected, in hertz.
        from: f64,
        /// How many frequencies are.
        frequencies: usize,
    },
    /// Power, coherence and custom multitaper measures are smoothed by more than a band's width, and
    /// into another band.
    BandsBlurred {
        /// The phase with the widest smoothing.
        phase: String,
        /// That smoothing, in hertz to each side.
        smoothing: f64,
        /// The least smoothing that the phase's length allows.
        least: f64,
        /// The narrowest band affected.
        band: String,
        /// A band whose rhythms show in it.
        neighbor: String,
    },
    /// In some cells of a comodulogram, the phase band reaches the amplitude band.
    OverlappingBands {
        /// How many cells.
        cells: usize,
    },
    /// The data can be rearranged in so few ways that a surrogate test can hardly reject.
    FewSurrogates {
        /// About the smallest p that they allow.
        least_p: f64,
    },
    /// Brief stretches reach into a low-pass's stop band, and were muted for the directed measures.
    Transients {
        /// The channels that have any.
        channels: Vec<String>,
        /// The segments that have any, or the trials for a time-resolved measure.
        stretches: usize,
        /// The number of all segments or trials.
        of: usize,
    },
    /// Some trials have next to no power in the baseline, which lowers a shared baseline in decibels.
    SilentBaselines {
        /// The trials, at over 20 dB below the median one in some channel.
        trials: Vec<usize>,
    },
    /// The epochs know when they start, but the result's times count from somewhere else.
    IgnoredStart {
        /// The time of the epochs' first sample, in seconds.
        start: f64,
        /// The time that the result gives to that sample.
        used: f64,
    },
    /// The sampling rate is far higher than the frequencies need, which costs time and memory.
    Oversampled {
        /// The data's rate, in hertz.
        rate: f64,
        /// The highest frequency that is measured.
        highest: f64,
        /// A rate that would do.
        advised: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flat { place } => write!(f, "{place} is flat"),
            Self::DuplicateChannels { channels: [a, b] } => write!(
                f,
                "channels {a} and {b} hold the same signal, so their coupling means nothing; leave one out"
            ),
            Self::SkippedSamples { trial, samples } => write!(
                f,
                "samples {} to {} of trial {trial} were skipped: they hold no whole segment of finite data",
                samples.start,
                samples.end.saturating_sub(1)
            ),
            Self::IcaNotConverged { gradient } => write!(
                f,
                "ICA stopped at a gradient of {gradient:.1e}, above its tolerance, so components may \
                 still be mixed; allow more iterations or fit fewer components"
            ),
            Self::BaselineAtEdge { frequencies } => write!(
                f,
                "at {frequencies:?} Hz the baseline is within reach of the trial's edge, which \
                 biases it; cut longer trials or move the baseline inwards"
            ),
            Self::StopBand { channel, frequency } => write!(
                f,
                "the power of channel {channel} falls by over 40 dB within an octave from about \
                 {frequency:.0} Hz, as after a low-pass. Prewhitening undoes most of its effect on \
                 directed measures, but less for delays under half a cycle of the cutoff; use data \
                 without that low-pass, if there are any"
            ),
            Self::NarrowAmplitudeBand { amplitude, phase } => write!(
                f,
                "the amplitude band {amplitude} cuts off the sidebands of a phase at {phase} or \
                 faster, which hides coupling; make it at least twice as wide as the phase frequency"
            ),
            Self::EmptyPhaseBins { phase_band, trials } => write!(
                f,
                "phase band {phase_band} leaves bins empty in {} trials, so their coupling covers \
                 only part of the cycle; pool more data or use fewer bins",
                trials.len()
            ),
            Self::RegularRhythm { phase_band, trials } => write!(
                f,
                "phase band {phase_band} is so regular in {trials} trials that time shifts keep their \
                 coupling, and the test may miss it; use longer trials or pool many"
            ),
            Self::FewerCycles { up_to, cycles_per_hertz } => write!(
                f,
                "wavelets up to {up_to} Hz would not fit in a trial, so they have {cycles_per_hertz:.2} \
                 cycles per hertz of their frequency; longer trials avoid this"
            ),
            Self::ShortPhase { phase, trials } => write!(
                f,
                "phase {phase} is shorter than 0.9 s in {trials} trials; its wPLI there uses segments \
                 of two thirds of the phase instead of 0.6 s"
            ),
            Self::MissingRegion { connection, region } => {
                write!(f, "the recording lacks region {region}, so it adds nothing to {connection}")
            }
            Self::Unexamined { channel, samples } => write!(
                f,
                "samples {samples:?} of channel {channel} were not examined: they are missing, \
                 flat, or too few between gaps"
            ),
            Self::SmallScale { largest, threshold } => write!(
                f,
                "the data vary by at most {largest:e}, far below the threshold of {threshold:e}; \
                 check their unit"
            ),
            Self::FewData { seconds } => write!(
                f,
                "artefacts of over {seconds:.2} s in all cannot reach the threshold; lower it, or \
                 give more channels or a longer recording"
            ),
            Self::Masked { events } => write!(
                f,
                "{events} event(s) stand out but are not marked, because they are artefacts or \
                 artefacts hide them; set the worst stretches to NaN"
            ),
            Self::NoHeartbeat => f.write_str("no heartbeat stands out; check that this is the ECG"),
            Self::FewHeartbeats { per_minute } => write!(
                f,
                "only {per_minute:.1} heartbeats a minute stand out; check that this is the ECG, and \
                 that its electrode held"
            ),
            Self::Mains { frequency, channels, decibels } => write!(
                f,
                "{} channel(s) ({}) carry {frequency} Hz mains, up to {decibels:.0} dB above the \
                 spectrum, which passes for coupling and leaks into the nearby bands; remove it with \
                 a notch",
                channels.len(),
                first_few(channels)
            ),
            Self::FewEstimates { estimates, channels } => write!(
                f,
                "{estimates} tapered segments barely outnumber the {channels} channels that are \
                 factorised together, so chance alone gives large values; use more data, more \
                 tapers or shorter segments"
            ),
            Self::NearNyquist { from, frequencies } => write!(
                f,
                "at {frequencies} of the frequencies, from {from} Hz up, the wavelet or window reaches \
                 past the Nyquist frequency, so a steady rhythm seems to swing; stay below {from} Hz"
            ),
            Self::BandsBlurred { phase, smoothing, least, band, neighbor } => write!(
                f,
                "power and coherence in phase {phase} are smoothed by ±{smoothing:.1} Hz, so a rhythm \
                 in {neighbor} also shows in {band}; {}",
                match *least < 0.99 * smoothing {
                    true => format!("choose less smoothing, down to {least:.1} Hz"),
                    false => "only a longer phase or wider bands can part them".into(),
                }
            ),
            Self::OverlappingBands { cells } => write!(
                f,
                "in {cells} cell(s) the phase band reaches into the amplitude band, so one rhythm \
                 passes both filters; leave out the cells of the overlap mask"
            ),
            Self::FewSurrogates { least_p } => write!(
                f,
                "the data can be rearranged in so few ways that p can hardly fall below \
                 {least_p:.2}; use more trials or a longer recording"
            ),
            Self::Transients { channels, stretches, of } => write!(
                f,
                "{stretches} of {of} segments hold a transient in the stop band of {} channel(s) \
                 ({}), as from a splice, a dropout, clipping or a filter's edge; it was muted for the \
                 directed measures, which it would otherwise dominate",
                channels.len(),
                first_few(channels)
            ),
            Self::SilentBaselines { trials } => write!(
                f,
                "{} trial(s) ({}) have next to no power in the baseline, as in a dropout, which \
                 raises the decibels of all others; leave them out",
                trials.len(),
                first_few(trials)
            ),
            Self::IgnoredStart { start, used } => write!(
                f,
                "the epochs start at {start} s, but the result's times and any baseline put their \
                 first sample at {used} s; use `plan_for` or `TimeResolved::around_events`"
            ),
            Self::Oversampled { rate, highest, advised } => write!(
                f,
                "the data are sampled at {rate:.0} Hz but measured only up to {highest} Hz, which makes \
                 the run much slower than it need be; unless delays under {} ms matter, resample to \
                 {advised} Hz",
                (1e5 / advised).round() / 100.0
            ),
        }
    }
}

fn first_few(items: &[impl ToString]) -> String {
    let shown = Vec::from_iter(items.iter().take(3).map(ToString::to_string)).join(", ");
    if items.len() > 3 { shown + ", ..." } else { shown }
}
