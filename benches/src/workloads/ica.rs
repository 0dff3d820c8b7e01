//! Extended infomax of a mixture of peaked and flat sources, from whitening to time courses.

use anyhow::Result;
use workmem::ndarray::{Array2, Ix2};
use workmem::signal::ica::Ica;
use workmem::{Progress, Recording, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "ica", input, run };

const SOURCES: usize = 32;
const FLAT: usize = 8;
const SAMPLES: usize = 20_000;

fn input() -> Result<Arrays> {
    let mut random = Seed::new(0).stream(0);
    let planted = Array2::from_shape_fn((SOURCES, SAMPLES), |(source, _)| {
        let (a, b) = (1.0 - random.uniform(), 1.0 - random.uniform());
        if source < FLAT { 3.0 * a } else { (a / b).ln() }
    });
    let mixed = Array2::from_shape_simple_fn((SOURCES, SOURCES), || random.normal()).dot(&planted);
    Ok(Arrays::from([("mixed", mixed.into_dyn()), ("planted", planted.into_dyn())]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let recording = Recording::new(input["mixed"].view().into_dimensionality::<Ix2>()?, 1000.0)?;
    let model = Ica::extended().fit(&recording, &[], Seed::new(1), &Progress::none())?;
    Ok(Arrays::from([("sources", model.sources(&recording)?.into_dyn())]))
}
