//! Treats an array with any number of axes as a list of signals.

use ndarray::{Array, ArrayView, ArrayView1, Axis, Dimension};
use workmem_core::work;

use crate::{Error, Place, Result, check};

/// The length of the time axis.
pub(super) fn length<D: Dimension>(data: &ArrayView<'_, f64, D>) -> Result<usize> {
    match data.shape().last() {
        Some(&samples) if !data.is_empty() => {
            // The transforms of one signal need a few complex buffers of its length.
            work::ensure_fits::<f64>("the transform of one signal", &[8, samples])?;
            Ok(samples)
        }
        _ => Err(Error::invalid(
            "the data's shape",
            format!("{:?}", data.shape()),
            "at least 1 on each axis, with time last",
        )),
    }
}

/// Checks each signal, and lets `transform` fill the same place in a new array.
pub(super) fn map<D: Dimension, T: Clone + Default + Send>(
    data: ArrayView<'_, f64, D>,
    transform: impl Fn(ArrayView1<'_, f64>, &mut [T]) + Send + Sync,
) -> Result<Array<T, D>> {
    let samples = length(&data)?;
    work::ensure_fits::<T>("the filtered data", data.shape())?;
    let signals: Vec<_> = data.lanes(Axis(data.ndim() - 1)).into_iter().collect();
    for (index, signal) in signals.iter().enumerate() {
        check::finite(signal.view(), || place(data.shape(), index))?;
    }
    let mut values = vec![T::default(); data.len()];
    let task = |(): &mut (), index: usize, output: &mut [T]| transform(signals[index], output);
    work::for_each_chunk(&mut values, samples, || (), task);
    Ok(Array::from_shape_vec(data.raw_dim(), values).expect("one value for each sample"))
}

fn place(shape: &[usize], signal: usize) -> Place {
    match *shape {
        [_, _] => Place::channel(signal),
        [.., channels, _] => Place::channel(signal % channels).in_trial(signal / channels),
        _ => Place::default(),
    }
}
