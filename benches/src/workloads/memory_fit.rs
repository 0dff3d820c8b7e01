//! The memory diffusion model with lapses, fitted to 67 subjects of 189 trials.

use std::iter::repeat_n;

use anyhow::Result;
use workmem::behavior::memory::{Fitter, Parameters, Trials};
use workmem::ndarray::{Array1, Array2};
use workmem::{Progress, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "memory_fit", input, run };

const SUBJECTS: usize = 67;
const TRIALS_BY_DISTANCE: [usize; 13] = [21, 21, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1];

fn input() -> Result<Arrays> {
    let truth = Parameters::new(4.2856, 11.137)?.with_lapse(0.0203)?;
    let (mut delays, mut distances, mut rates) = (Vec::new(), Vec::new(), Vec::new());
    for delay in [1.0, 3.0, 9.0] {
        for (step, count) in TRIALS_BY_DISTANCE.into_iter().enumerate() {
            let distance = step as f64 * 180.0 / 13.0;
            delays.extend(repeat_n(delay, count));
            distances.extend(repeat_n(distance, count));
            rates.extend(repeat_n(truth.p_different(delay, distance)?, count));
        }
    }
    let mut random = Seed::new(0).stream(0);
    let different = Array2::from_shape_fn((SUBJECTS, rates.len()), |(_, trial)| {
        f64::from(random.uniform() < rates[trial])
    });
    Ok(Arrays::from([
        ("delays", Array1::from(delays).into_dyn()),
        ("distances", Array1::from(distances).into_dyn()),
        ("different", different.into_dyn()),
    ]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let column = |name: &str| input[name].iter().copied();
    let mut subjects = Vec::new();
    for answers in input["different"].rows() {
        let different = answers.iter().map(|&answer| answer > 0.0);
        subjects.push(Trials::new(column("delays"), column("distances"), different)?);
    }
    let fits = Fitter::default().fit_subjects(&subjects, Seed::new(1), &Progress::none())?;
    let losses = fits.into_iter().map(|fit| Ok(fit?.cross_entropy));
    Ok(Arrays::from([("cross_entropy", losses.collect::<Result<Array1<f64>>>()?.into_dyn())]))
}
