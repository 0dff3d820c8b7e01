//! Source power, averaged within regions.

use std::sync::OnceLock;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, Array4, ArrayView3, Axis, Ix4, s};
use num_complex::Complex64;
use workmem_core::{Epochs, Progress, work};

use super::Beamformer;
use super::pooled::Pooled;
use crate::time_frequency::{TimeFrequency, TimeFrequencyPlan};
use crate::{Error, Result};

/// The sources, and the cells of frequency and time, in one matrix product.
const TILE: usize = 256;

impl Beamformer {
    /// Each trial's source power, averaged within regions: trials × regions × frequencies × times.
    ///
    /// ```
    /// use workmem_signal::beamformer::{Lcmv, LeadField, covariance};
    /// use workmem_signal::ndarray::Array3;
    /// use workmem_signal::time_frequency::Morlet;
    /// use workmem_signal::{Epochs, Progress, Seed};
    ///
    /// let mut random = Seed::new(0).stream(0);
    /// let mut noise = |shape| Array3::from_shape_simple_fn(shape, || random.normal());
    /// let (lead_field, epochs) = (LeadField::new(noise([5, 8, 3]))?, Epochs::new(noise([4, 8, 200]), 200.0)?);
    /// let epochs = epochs.with_start(-0.2)?;
    /// let beamformer = Lcmv::monov().fit(&lead_field, covariance(&epochs)?.view())?;
    /// let plan = Morlet::new([20.0], 5.0)?.with_step(0.1)?.plan_for(&epochs)?;
    /// let regions = [vec![0, 1], vec![2, 3, 4]];
    /// let power = beamformer.region_power(&epochs, &plan, &regions, &Progress::none())?;
    /// assert_eq!(power.values.dim(), (4, 2, 1, 10));
    /// # Ok::<(), workmem_signal::Error>(())
    /// ```
    ///
    /// A region is a list of source indices, and regions may overlap. As in Monov et al. 2024, the
    /// sensors' coefficients are projected to each source and squared before they are averaged, so
    /// opposite signs do not cancel. Scaling is that of [`TimeFrequencyPlan::power`], and
    /// [`TimeFrequency::normalized_over_trials`] gives decibels from a baseline.
    ///
    /// Beside the result, each thread holds the sensors' coefficients of one trial and a tile of
    /// sources of fixed size. A region with at least half as many sources as there are sensors may be
    /// held as half a matrix of sensors × sensors, so that its time per trial does not grow with its size.
    ///
    /// # Errors
    /// If there is no region, or one is empty or names a source twice or out of range; if the epochs do
    /// not suit the lead field or the plan; if a sample is not finite or power is out of range; if the
    /// result is too large; or if the work is cancelled.
    pub fn region_power(
        &self,
        epochs: &Epochs<'_>,
        plan: &TimeFrequencyPlan,
        regions: &[impl AsRef<[usize]>],
        progress: &Progress,
    ) -> Result<TimeFrequency<Ix4>> {
        let data = epochs.data();
        self.check_sensors(data.dim().1)?;
        let members = self.members(regions)?;
        let warnings = plan.screen(epochs)?;
        // One signal's transform gives the axes.
        let first = Epochs::new(data.slice(s![..1, ..1, ..]), epochs.rate())?;
        let axes = plan.power(&first, &Progress::none())?;

        let shape = [data.dim().0, regions.len(), axes.frequencies.len(), axes.times.len()];
        work::ensure_fits::<f64>("the regions' power", &shape)?;
        let mut values = Array4::zeros(shape);
        let counter = progress.stage("source power", shape[0])?;
        let pooled = Pooled::new(self.weights.view(), &members)?;
        let small = Vec::from_iter(
            (0..members.len()).filter(|at| pooled.regions.binary_search(at).is_err()),
        );
        let one_trial = |trial: usize, out: &mut [f64]| {
            let (tapers, cells) = (plan.taper_count(), plan.edge_mask().len());
            let coefficients = plan.coefficients(data.index_axis(Axis(0), trial))?;
            let coefficients = coefficients.into_shape_with_order((data.dim().1, tapers, cells));
            let coefficients = coefficients.expect("a new array is contiguous");
            let mut left = pooled.write_power(coefficients.view(), out);
            left.extend(&small);
            self.write_power_by_source(coefficients.view(), &members, &left, out);
            for (sums, sources) in out.chunks_mut(cells).zip(&members) {
                sums.iter_mut().for_each(|sum| *sum /= (sources.len() * tapers) as f64);
            }
            Ok::<_, Error>(counter.advance(1)?)
        };
        let failure = OnceLock::new();
        let cells = values.as_slice_mut().expect("a new array is contiguous");
        let run = |(): &mut (), trial: usize, out: &mut [f64]| {
            if failure.get().is_none()
                && let Err(error) = one_trial(trial, out)
            {
                failure.get_or_init(|| error);
            }
        };
        work::for_each_chunk(cells, shape[1..].iter().product(), || (), run);
        failure.into_inner().map_or(Ok(()), Err)?;
        let total = values.sum();
        if !(1e-250..1e300).contains(&total) {
            let needed = "from 1e-250 to 1e300; rescale the data";
            return Err(Error::invalid("the sum of source power", format!("{total:e}"), needed));
        }
        let channel_names = (0..regions.len()).map(|region| region.to_string()).collect();
        Ok(TimeFrequency { values, channel_names, warnings, ..axes })
    }

    /// Each region's sources, checked and sorted.
    fn members(&self, regions: &[impl AsRef<[usize]>]) -> Result<Vec<Vec<usize>>> {
        if regions.is_empty() {
            return Err(Error::invalid("the number of regions", 0, "at least 1"));
        }
        let mut members = Vec::new();
        for (region, sources) in regions.iter().enumerate() {
            let mut sources = sources.as_ref().to_vec();
            self.check_sources("a region's source", &sources)?;
            sources.sort_unstable();
            if sources.is_empty() || sources.windows(2).any(|pair| pair[0] == pair[1]) {
                let value = format!("empty or repeats a source in region {region}");
                let needed = "one or more different sources";
                return Err(Error::invalid("the list of sources", value, needed));
            }
            members.push(sources);
        }
        Ok(members)
    }

    /// Writes the summed power of the `chosen` regions into `out`, which is all regions × cells, from
    /// sensors × tapers × cells.
    fn write_power_by_source(
        &self,
        coefficients: ArrayView3<'_, Complex64>,
        members: &[Vec<usize>],
        chosen: &[usize],
        out: &mut [f64],
    ) {
        let (sensors, _, cells) = coefficients.dim();
        let mut rows = Vec::new();
        for &region in chosen {
            out[region * cells..][..cells].fill(0.0);
            rows.extend(members[region].iter().map(|&source| (source, region)));
        }
        if rows.is_empty() {
            return;
        }
        let mut filters = Array2::zeros((TILE.min(rows.len()), sensors));
        for taper in coefficients.axis_iter(Axis(1)) {
            for start in (0..cells).step_by(TILE) {
                let width = TILE.min(cells - start);
                // The weights are real, so real and imaginary parts go side by side through a real product.
                let parts = taper.slice(s![.., start..start + width]).split_complex();
                let mut both = Array2::zeros((sensors, 2 * width));
                both.slice_mut(s![.., ..width]).assign(&parts.re);
                both.slice_mut(s![.., width..]).assign(&parts.im);
                let mut tile = Array2::zeros((filters.nrows(), 2 * width));
                for rows in rows.chunks(TILE) {
                    for (mut filter, &(source, _)) in filters.outer_iter_mut().zip(rows) {
                        filter.assign(&self.weights.row(source));
                    }
                    let used = s![..rows.len(), ..];
                    general_mat_mul(
                        1.0,
                        &filters.slice(used),
                        &both,
                        0.0,
                        &mut tile.slice_mut(used),
                    );
                    let sources = tile.as_slice().expect("a new array is contiguous");
                    for (source, (_, region)) in sources.chunks(2 * width).zip(rows) {
                        let (real, imaginary) = source.split_at(width);
                        let sums = &mut out[region * cells + start..];
                        for ((sum, re), im) in sums.iter_mut().zip(real).zip(imaginary) {
                            *sum += re * re + im * im;
                        }
                    }
                }
            }
        }
    }
}
