use std::collections::BTreeMap;

use workmem_core::ndarray::{Array3, Axis, s};
use workmem_core::{Epochs, Progress, Recording, work};
use workmem_io::{Channel, Event, Source};
use workmem_signal::preprocess::Resampling;

use super::{Loader, units};
use crate::{Error, Result};

/// The names that recorders give to channels of event codes, in lower case.
const TRIGGERS: [&str; 7] = ["status", "trigger", "triggers", "trig", "sti 014", "sti101", "sync"];

/// Channels that can be loaded together, from [`Loader::plan`]. It holds no samples and no open file.
#[derive(Debug, Clone)]
pub struct LoadPlan {
    loader: Loader,
    indices: Vec<usize>,
    channels: Vec<Channel>,
    rates: Vec<f64>,
    /// Each trial's true length, at the first channel's own rate.
    lengths: Vec<usize>,
    unit: String,
    times: [Option<f64>; 2],
    /// The event at the zero of the file's own time axis, unless that is the first sample.
    zero: Option<Event>,
    notes: Vec<String>,
}

impl Loader {
    /// Chooses `channels` of the `source` that [`open`](Self::open) gave, or all but its trigger
    /// channels. Voltages take the unit of the first.
    ///
    /// # Errors
    /// If a channel is unknown or repeated. [`Error::NeedsSetting`] asks for `rate` if there is
    /// none, and for `resample` if the channels differ in rate.
    pub fn plan(&self, source: &Source, channels: Option<&[usize]>) -> Result<LoadPlan> {
        let (all, path) = (source.channels(), self.path.display());
        let signals = || (0..all.len()).filter(|&index| !is_trigger(&all[index])).collect();
        let indices: Vec<_> = channels.map_or_else(signals, <[usize]>::to_vec);
        if indices.is_empty() {
            return Err(Error::invalid("the number of signal channels", 0, "at least 1"));
        }
        for (place, index) in indices.iter().enumerate() {
            if *index >= all.len() || indices[..place].contains(index) {
                let needed = format!("chosen once, and below {}", all.len());
                return Err(Error::invalid("a channel's index", index, needed));
            }
        }
        let mut notes: Vec<_> = source.warnings().iter().map(ToString::to_string).collect();
        for (index, Channel { name, .. }) in all.iter().enumerate().filter(|c| is_trigger(c.1)) {
            if indices.contains(&index) {
                notes.push(format!("channel {name:?} seems to hold trigger codes, not a signal"));
            } else if channels.is_none() {
                notes.push(format!("the trigger channel {name:?} is left out"));
            }
        }

        let channels: Vec<_> = indices.iter().map(|&index| all[index].clone()).collect();
        let rates: Option<Vec<_>> = channels.iter().map(|c| c.rate.or(self.rate)).collect();
        let missing = || Error::needs("rate")(format!("{path} does not state its sampling rate"));
        let rates = rates.ok_or_else(missing)?;
        let rated = || channels.iter().map(|channel| &channel.name).zip(rates.iter().copied());
        if let Some(target) = self.resampling.map(|resampling| resampling.rate()) {
            let slow: Vec<_> = rated().filter(|&(_, rate)| rate < target).collect();
            if let Some(nyquist) = slow.iter().map(|(_, rate)| rate / 2.0).reduce(f64::min) {
                let names: Vec<_> = slow.iter().map(|(name, _)| name).collect();
                notes.push(format!(
                    "channels {names:?} are sampled below {target} Hz; results above {nyquist} Hz \
                     may rest on no signal"
                ));
            }
        } else if let Some((other, rate)) = rated().find(|&(_, rate)| rate != rates[0]) {
            return Err(Error::needs("resample")(format!(
                "{path}: channel {:?} has {} Hz but {other:?} has {rate} Hz; choose channels of \
                 one rate, or give a common rate",
                channels[0].name, rates[0]
            )));
        }
        let lengths = match source.trials() {
            1 => vec![channels[0].samples],
            _ => source.trial_samples(),
        };
        let voltage = channels.iter().find(|channel| units::is_voltage(&channel.unit));
        let unit = voltage.unwrap_or(&channels[0]).unit.clone();
        let (loader, times) = (self.clone(), [None; 2]);
        let zero = source.events().iter().find(|event| is_shifted_zero(event)).cloned();
        Ok(LoadPlan { loader, indices, channels, rates, lengths, unit, times, zero, notes })
    }
}

fn is_trigger(channel: &Channel) -> bool {
    let name = channel.name.to_lowercase();
    TRIGGERS.contains(&name.as_str()) || name.ends_with("_sync")
}

/// The second label is BrainVision's.
fn is_shifted_zero(event: &Event) -> bool {
    (event.label == "time zero" || event.label.starts_with("Time 0/")) && event.onset != 0.0
}

/// What resampling to `target` hertz needs for its outputs `start..end`: the output at which to
/// begin, which falls on a stored sample, and the stored samples from there to the filter's reach.
fn stretch(rate: f64, target: f64, [start, end]: [usize; 2]) -> (usize, [usize; 2]) {
    /// `Resampling` takes no ratio whose two grids meet less often.
    const LONGEST_PERIOD: usize = 100_000;
    let step = rate / target;
    let reach = (11.0 / step.min(1.0)).ceil() as usize;
    let stored = |output: usize| output as f64 * step;
    let on_grid = |&output: &usize| (stored(output) - stored(output).round()).abs() < 1e-6;
    let earlier = (0..=start.saturating_sub(reach)).rev();
    let first = earlier.take(LONGEST_PERIOD).find(on_grid).unwrap_or(0);
    (first, [stored(first).round() as usize, stored(end.saturating_add(reach)).ceil() as usize])
}

impl LoadPlan {
    /// Keeps from `start` up to `end` seconds of the recording, or of each trial.
    ///
    /// # Errors
    /// Unless the times hold a sample and lie within the longest trial.
    pub fn with_times(self, start: Option<f64>, end: Option<f64>) -> Result<Self> {
        let (rate, samples) = (self.rate(), self.samples() as f64);
        let (from, to) = (start.unwrap_or(0.0), end.unwrap_or(samples / rate));
        let (first, last) = ((from * rate).round(), (to * rate).round());
        if from >= 0.0 && first < last && last <= samples {
            return Ok(Self { times: [start, end], ..self });
        }
        let needed = format!("at least one sample within 0 to {} s", samples / rate);
        Err(Error::invalid("the time range", format!("{from} to {to} s"), needed))
    }

    /// Tells someone who gives `times` that they are not on the file's own axis.
    pub(crate) fn other_origin(&self, times: &str) -> Option<String> {
        let Event { label, onset, .. } = self.zero.as_ref()?;
        Some(format!(
            "{times} count from the first sample, not from the file's own zero, which is the \
             event {label:?} at {onset:.3} s"
        ))
    }

    /// Samples per second, after any resampling.
    pub fn rate(&self) -> f64 {
        self.loader.resampling.map_or(self.rates[0], |resampling| resampling.rate())
    }

    /// The seconds that each whole trial lasts. A continuous recording is one trial.
    pub fn durations(&self) -> Vec<f64> {
        self.lengths.iter().map(|&length| length as f64 / self.rates[0]).collect()
    }

    /// The reader's warnings, and what is left out, upsampled, converted or not comparable.
    pub fn warnings(&self) -> Vec<String> {
        let mut by_unit = BTreeMap::<_, Vec<_>>::new();
        for Channel { name, unit, .. } in &self.channels {
            by_unit.entry(unit).or_default().push(name);
        }
        let common = units::describe(&self.unit);
        let differences = by_unit.into_iter().filter_map(|(unit, names)| {
            let own = units::describe(unit);
            match units::factor(unit, &self.unit) {
                Some(1.0) => None,
                Some(_) => Some(format!("channels {names:?} are converted from {own} to {common}")),
                None => Some(format!(
                    "channels {names:?} have {own} where others have {common}, so their \
                     amplitudes may not be comparable"
                )),
            }
        });
        let origin = self.other_origin("the chosen times").filter(|_| self.times != [None; 2]);
        self.notes.iter().cloned().chain(differences).chain(origin).collect()
    }

    /// Loads trials × channels × samples, with NaN in gaps and after a shorter trial's end.
    ///
    /// Resampling holds the chosen times of one channel at its own rate at a time, and treats each
    /// trial apart. A gap grows by 10 samples of the lower rate to each side.
    ///
    /// # Errors
    /// If the samples cannot be read or resampled, or do not fit in memory.
    pub fn epochs(&self, progress: &Progress<'_>) -> Result<Epochs<'static>> {
        let sample = |time: f64| (time * self.rate()).round() as usize;
        let range = [self.times[0].map_or(0, sample), self.times[1].map_or(self.samples(), sample)];
        let mut data = match self.loader.resampling {
            Some(resampling) => self.resampled(resampling, range, progress)?,
            None => {
                let epochs = self.loader.block(&self.indices, self.rate(), range)?;
                if self.factors().all(|factor| factor == 1.0) {
                    return Ok(epochs);
                }
                work::ensure_fits::<f64>("the converted recording", epochs.data().shape())?;
                epochs.data().to_owned()
            }
        };
        for (mut channel, factor) in data.axis_iter_mut(Axis(1)).zip(self.factors()) {
            channel *= factor;
        }
        Ok(Epochs::new(data, self.rate())?.with_channel_names(self.names())?)
    }

    /// Times are cut after resampling, so that channels of different rates stay aligned.
    fn resampled(
        &self,
        resampling: Resampling,
        [start, end]: [usize; 2],
        progress: &Progress<'_>,
    ) -> Result<Array3<f64>> {
        let shape = [self.lengths.len(), self.indices.len(), end - start];
        work::ensure_fits::<f64>("the resampled recording", &shape)?;
        let (mut data, mut source) = (Array3::from_elem(shape, f64::NAN), self.loader.open()?);
        let counter = progress.stage("resampling", self.indices.len())?;
        for (row, &index) in self.indices.iter().enumerate() {
            let (rate, Channel { name, samples, .. }) = (self.rates[row], &self.channels[row]);
            let (first, [from, to]) = stretch(rate, resampling.rate(), [start, end]);
            let (whole, part);
            // The second case is a stream that ends before the chosen times.
            let trials = if (from == 0 && to >= *samples) || from >= *samples {
                whole = source.channel(index)?;
                whole.slice(s![.., from.min(*samples)..])
            } else {
                part = self.loader.block(&[index], rate, [from, to.min(*samples)])?;
                part.data().index_axis_move(Axis(1), 0)
            };
            for (trial, &length) in self.lengths.iter().enumerate() {
                let length = if length < self.channels[0].samples { length } else { usize::MAX };
                let own = trials
                    .slice(s![trial..=trial, ..length.saturating_sub(from).min(trials.ncols())]);
                if own.is_empty() {
                    continue;
                }
                let own = Recording::new(own, rate)?.with_channel_names([name])?;
                let new = resampling.apply(&own, &Progress::none())?;
                let stop = end.min(first + new.data().ncols());
                if start < stop {
                    let kept = new.data().slice_move(s![0, start - first..stop - first]);
                    data.slice_mut(s![trial, row, ..stop - start]).assign(&kept);
                }
            }
            counter.advance(1)?;
        }
        Ok(data)
    }

    /// The samples of the longest trial, after any resampling.
    fn samples(&self) -> usize {
        let exact = self.channels[0].samples as f64 * (self.rate() / self.rates[0]);
        (exact * (1.0 - 1e-13)).ceil() as usize
    }

    fn factors(&self) -> impl Iterator<Item = f64> {
        self.channels.iter().map(|channel| units::factor(&channel.unit, &self.unit).unwrap_or(1.0))
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        self.channels.iter().map(|channel| &channel.name)
    }
}

#[cfg(feature = "serde")]
impl LoadPlan {
    pub(crate) fn unit(&self) -> &str {
        &self.unit
    }

    pub(crate) fn in_unit(self, unit: &str) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// The second of [`joined`](Self::joined) at which a trial starts.
    pub(crate) fn offset(&self, trial: usize) -> f64 {
        trial as f64 * (self.samples() as f64 + 1.0) / self.rate()
    }

    /// The trials end to end. A NaN between them keeps filters from reaching into a neighbour.
    pub(crate) fn joined(&self) -> Result<Recording<'static>> {
        let plain = self.loader.resampling.is_none() && self.factors().all(|factor| factor == 1.0);
        if plain && self.lengths.len() == 1 {
            let source = self.loader.open()?.with_rate(self.rate());
            return Ok(source.with_channels(self.indices.iter().copied())?.recording()?);
        }
        let epochs = self.epochs(&Progress::none())?;
        let (trials, channels, samples) = epochs.data().dim();
        let shape = [channels, trials * (samples + 1) - 1];
        work::ensure_fits::<f64>("the joined trials", &shape)?;
        let mut data = workmem_core::ndarray::Array2::from_elem(shape, f64::NAN);
        for (trial, values) in epochs.data().outer_iter().enumerate() {
            let first = trial * (samples + 1);
            data.slice_mut(s![.., first..first + samples]).assign(&values);
        }
        Ok(Recording::new(data, self.rate())?.with_channel_names(self.names())?)
    }
}
