use std::collections::HashSet;

use ndarray::{ArrayView2, ArrayView3, Axis, CowArray, Ix2, Ix3};

use crate::{Error, Result};

/// Continuous data, channels × samples, owned or borrowed. The first sample is at 0 s.
///
/// Samples may be NaN: each method refuses or reports those that it meets.
#[derive(Debug, Clone, PartialEq)]
pub struct Recording<'a> {
    data: CowArray<'a, f64, Ix2>,
    rate: f64,
    channel_names: Vec<String>,
}

impl<'a> Recording<'a> {
    /// Wraps an array or a view sampled at `rate` hertz. Channels are named by index, from `"0"`.
    ///
    /// # Errors
    /// If the array is empty, or the rate is not positive and finite.
    pub fn new(data: impl Into<CowArray<'a, f64, Ix2>>, rate: f64) -> Result<Self> {
        let data = data.into();
        check(data.shape(), rate)?;
        Ok(Self { channel_names: numbered(data.nrows()), data, rate })
    }

    /// Names the channels.
    ///
    /// # Errors
    /// Unless there is one name per channel, and no name repeats.
    pub fn with_channel_names(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        self.channel_names = distinct(names, self.channel_names.len())?;
        Ok(self)
    }

    /// The samples, channels × samples.
    pub fn data(&self) -> ArrayView2<'_, f64> {
        self.data.view()
    }

    /// Samples per second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// One name per channel.
    pub fn channel_names(&self) -> &[String] {
        &self.channel_names
    }

    /// The length in seconds.
    pub fn duration(&self) -> f64 {
        self.data.ncols() as f64 / self.rate
    }

    /// The whole recording as one trial, without a copy.
    pub fn as_epochs(&self) -> Epochs<'_> {
        Epochs {
            data: self.data().insert_axis(Axis(0)).into(),
            rate: self.rate,
            channel_names: self.channel_names.clone(),
        }
    }
}

/// Trials of equal length, trials × channels × samples, owned or borrowed.
///
/// Samples may be NaN: each method refuses or reports those that it meets.
#[derive(Debug, Clone, PartialEq)]
pub struct Epochs<'a> {
    data: CowArray<'a, f64, Ix3>,
    rate: f64,
    channel_names: Vec<String>,
}

impl<'a> Epochs<'a> {
    /// Wraps an array or a view sampled at `rate` hertz. Channels are named by index, from `"0"`.
    ///
    /// # Errors
    /// If the array is empty, or the rate is not positive and finite.
    pub fn new(data: impl Into<CowArray<'a, f64, Ix3>>, rate: f64) -> Result<Self> {
        let data = data.into();
        check(data.shape(), rate)?;
        Ok(Self { channel_names: numbered(data.dim().1), data, rate })
    }

    /// Names the channels.
    ///
    /// # Errors
    /// Unless there is one name per channel, and no name repeats.
    pub fn with_channel_names(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        self.channel_names = distinct(names, self.channel_names.len())?;
        Ok(self)
    }

    /// The samples, trials × channels × samples.
    pub fn data(&self) -> ArrayView3<'_, f64> {
        self.data.view()
    }

    /// Samples per second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// One name per channel.
    pub fn channel_names(&self) -> &[String] {
        &self.channel_names
    }

    /// The number of samples in each trial.
    pub fn samples(&self) -> usize {
        self.data.dim().2
    }
}

fn check(shape: &[usize], rate: f64) -> Result<()> {
    if shape.contains(&0) {
        return Err(Error::invalid(
            "the data's shape",
            format!("{shape:?}"),
            "at least 1 on each axis",
        ));
    }
    if !(rate > 0.0 && rate.is_finite()) {
        return Err(Error::invalid(
            "the sampling rate",
            rate,
            "a positive, finite number of hertz",
        ));
    }
    Ok(())
}

fn numbered(channels: usize) -> Vec<String> {
    (0..channels).map(|index| index.to_string()).collect()
}

fn distinct(
    names: impl IntoIterator<Item = impl Into<String>>,
    channels: usize,
) -> Result<Vec<String>> {
    let names: Vec<String> = names.into_iter().map(Into::into).collect();
    if names.len() != channels {
        let needed = format!("{channels}, one per channel");
        return Err(Error::invalid("the number of channel names", names.len(), needed));
    }
    let mut seen = HashSet::new();
    if let Some(name) = names.iter().find(|name| !seen.insert(name.as_str())) {
        return Err(Error::invalid("a channel name", format!("{name:?}"), "used only once"));
    }
    Ok(names)
}
