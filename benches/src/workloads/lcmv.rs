//! Covariance, LCMV weights and each trial's Morlet power in 32 regions.

use anyhow::Result;
use workmem::Seed;
use workmem::ndarray::{Array2, Array3};
use workmem::signal::Progress;
use workmem::signal::beamformer::{Lcmv, LeadField, covariance};
use workmem::signal::time_frequency::Morlet;

use crate::{Arrays, Workload, signals};

pub(super) const WORKLOAD: Workload = Workload { name: "lcmv", input, run };

const TRIALS: usize = 10;
const SENSORS: usize = 275;
const SOURCES: usize = 8192;
const REGIONS: usize = 32;

/// Noise, and the lead field of radial magnetometers over a sphere.
fn input() -> Result<Arrays> {
    let mut random = Seed::new(1).stream(0);
    let mut on_sphere = |count, radius: f64| {
        let mut points = Array2::from_shape_simple_fn((count, 3), || random.normal());
        points.outer_iter_mut().for_each(|mut point| point *= radius / point.dot(&point).sqrt());
        points
    };
    let (sources, sensors) = (on_sphere(SOURCES, 0.07), on_sphere(SENSORS, 0.11));
    let gains = Array3::from_shape_fn((SOURCES, SENSORS, 3), |(source, sensor, axis)| {
        let (p, r) = (sources.row(source), sensors.row(sensor));
        let (i, j) = ((axis + 1) % 3, (axis + 2) % 3);
        let squared_distance: f64 = p.iter().zip(r).map(|(p, r)| (r - p).powi(2)).sum();
        (p[i] * r[j] - p[j] * r[i]) / squared_distance.powf(1.5)
    });
    let mut input = signals::noise([TRIALS, SENSORS, 1000]);
    input.insert("lead_field", gains.into_dyn());
    Ok(input)
}

fn run(input: &Arrays) -> Result<Arrays> {
    let epochs = signals::epochs(input)?;
    let lead_field = LeadField::new(input["lead_field"].view().into_dimensionality()?)?;
    let beamformer = Lcmv::monov().fit(&lead_field, covariance(&epochs)?.view())?;
    let morlet = Morlet::new([10.0, 20.0, 40.0, 80.0], 5.0)?.with_step(0.05)?;
    let plan = morlet.plan(epochs.samples(), epochs.rate())?;
    let sources = Vec::from_iter(0..SOURCES);
    let regions = Vec::from_iter(sources.chunks(SOURCES / REGIONS));
    let power = beamformer.region_power(&epochs, &plan, &regions, &Progress::none())?;
    Ok(Arrays::from([("power", power.values.into_dyn())]))
}
