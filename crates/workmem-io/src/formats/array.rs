//! A plain NumPy array as a recording.

use std::path::Path;

use ndarray::{Array3, ArrayViewMut2, Axis, s};

use super::{Channel, Opened, Samples};
use crate::npy::{MAGIC, NpyFile};
use crate::{Error, Result};

pub(super) fn open(path: &Path, head: &[u8]) -> Option<Result<Opened>> {
    head.starts_with(MAGIC).then(|| {
        let file = NpyFile::open(path)?;
        let (channels, trials) = layout(path, file.shape())?;
        let samples = Box::new(Array { path: path.into(), data: None });
        Ok(Opened { channels, trials, events: Vec::new(), warnings: Vec::new(), samples })
    })
}

/// The channels and the number of trials of an array that has time on its last axis.
pub(super) fn layout(path: &Path, shape: &[usize]) -> Result<(Vec<Channel>, usize)> {
    let refuse = |reason: &str| {
        let problem = format!(
            "the array's shape {shape:?} {reason}; save it as channels × samples, or as trials × \
             channels × samples"
        );
        Err(Error::content(path, problem))
    };
    let [trials, channels, samples] = match *shape {
        [samples] => [1, 1, samples],
        [channels, samples] => [1, channels, samples],
        [trials, channels, samples] => [trials, channels, samples],
        _ => return refuse("is not that of a recording"),
    };
    if shape.contains(&0) {
        return refuse("holds no samples");
    }
    if channels > samples {
        return refuse("has more channels than samples, so it looks transposed");
    }
    let channel = |index: usize| Channel {
        name: index.to_string(),
        unit: String::new(),
        rate: None,
        samples,
    };
    Ok(((0..channels).map(channel).collect(), trials))
}

/// Loads the whole array on first use.
#[derive(Debug)]
struct Array {
    path: std::path::PathBuf,
    data: Option<Array3<f64>>,
}

impl Samples for Array {
    fn read(
        &mut self,
        trial: usize,
        channels: &[usize],
        start: usize,
        mut out: ArrayViewMut2<'_, f64>,
    ) -> Result<()> {
        let changed = || Error::content(&self.path, "the file changed while it was being read");
        if self.data.is_none() {
            let mut data = NpyFile::open(&self.path)?.read()?;
            while data.ndim() < 3 {
                data.insert_axis_inplace(Axis(0));
            }
            self.data = data.into_dimensionality().ok();
        }
        let (data, end) = (self.data.as_ref().ok_or_else(changed)?, start + out.ncols());
        for (mut row, &channel) in out.outer_iter_mut().zip(channels) {
            data.get([trial, channel, end - 1]).ok_or_else(changed)?;
            row.assign(&data.slice(s![trial, channel, start..end]));
        }
        Ok(())
    }
}
