use std::path::{Path, PathBuf};

use ndarray::Array3;
use workmem_core::{Epochs, Recording};

use crate::npy::NpyFile;
use crate::{Error, Result};

/// Opens a recording and reads its header. The format is told from the content, not the name.
///
/// ```
/// # use workmem_io::{ndarray::Array3, open, write_npy};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trials.npy");
/// write_npy(&path, Array3::zeros((20, 2, 500)).view())?;
/// let epochs = open(&path)?.with_rate(250.0).epochs()?;
/// assert_eq!(epochs.data().dim(), (20, 2, 500));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The one format is NumPy's `.npy`. An array with one axis is a channel, one with two is
/// channels × samples, and one with three is trials × channels × samples.
///
/// # Errors
/// If the file is unreadable, of another format or truncated. An array with more channels than
/// samples is refused, because it is almost surely transposed.
pub fn open(path: impl AsRef<Path>) -> Result<Source> {
    let path = path.as_ref();
    let file = NpyFile::open(path)?;
    let refuse = |reason: &str| {
        let problem = format!(
            "the array's shape {:?} {reason}; save it as channels × samples, or as trials × \
             channels × samples",
            file.shape()
        );
        Err(Error::content(path, problem))
    };
    let shape = match *file.shape() {
        [samples] => [1, 1, samples],
        [channels, samples] => [1, channels, samples],
        [trials, channels, samples] => [trials, channels, samples],
        _ => return refuse("is not that of a recording"),
    };
    if shape.contains(&0) {
        return refuse("holds no samples");
    }
    if shape[1] > shape[2] {
        return refuse("has more channels than samples, so it looks transposed");
    }
    Ok(Source { path: path.into(), file, shape, rate: None })
}

/// A recording on disk whose samples are not yet loaded, from [`open`].
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    file: NpyFile,
    /// Trials, channels and samples.
    shape: [usize; 3],
    rate: Option<f64>,
}

impl Source {
    /// Gives the sampling rate in hertz, for a file that does not state it.
    #[must_use]
    pub fn with_rate(mut self, rate: f64) -> Self {
        self.rate = Some(rate);
        self
    }

    /// Samples per second, if the file states it or it has been given.
    pub fn rate(&self) -> Option<f64> {
        self.rate
    }

    /// Loads a continuous recording.
    ///
    /// # Errors
    /// If the file is cut into trials, and as for [`epochs`](Self::epochs).
    pub fn recording(self) -> Result<Recording<'static>> {
        let (path, [trials, ..]) = (self.path.clone(), self.shape);
        if trials > 1 {
            let problem = format!(
                "the file holds {trials} trials, but a continuous recording is needed; join them \
                 end to end as channels × samples"
            );
            return Err(Error::content(&path, problem));
        }
        let (data, rate) = self.load()?;
        Recording::new(data.index_axis_move(ndarray::Axis(0), 0), rate).map_err(Error::core(&path))
    }

    /// Loads all trials. A continuous recording is one trial.
    ///
    /// # Errors
    /// If the rate is unknown or not positive, or the samples do not fit in memory.
    pub fn epochs(self) -> Result<Epochs<'static>> {
        let path = self.path.clone();
        let (data, rate) = self.load()?;
        Epochs::new(data, rate).map_err(Error::core(&path))
    }

    fn load(self) -> Result<(Array3<f64>, f64)> {
        let Some(rate) = self.rate else { return Err(Error::MissingRate { path: self.path }) };
        let mut data = self.file.read()?;
        while data.ndim() < 3 {
            data.insert_axis_inplace(ndarray::Axis(0));
        }
        Ok((data.into_dimensionality().expect("`open` allows at most three axes"), rate))
    }
}
