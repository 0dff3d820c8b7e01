//! A two-sided one-sample cluster test of smooth maps, with 10,000 sign flips.

use anyhow::Result;
use workmem::ml::cluster::{Design, MapTest, Threshold};
use workmem::ndarray::{Array1, Array2, Array3, s};
use workmem::{Progress, Seed, Tail};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "cluster", input, run };

const SHAPE: (usize, usize, usize) = (39, 57, 40);
/// The noise is smoothed by a Gaussian with a standard deviation of 2 cells, cut at this radius.
const RADIUS: usize = 8;

fn input() -> Result<Arrays> {
    let (mut random, width) = (Seed::new(0).stream(0), 2 * RADIUS + 1);
    let padded = (SHAPE.0, SHAPE.1 + width, SHAPE.2 + width);
    let noise = Array3::from_shape_simple_fn(padded, || random.normal());
    let bell = |index: usize| (-(index.abs_diff(RADIUS) as f64).powi(2) / 8.0).exp();
    let kernel = Array2::from_shape_fn((width, width), |(row, column)| bell(row) * bell(column));
    let maps = Array3::from_shape_fn(SHAPE, |(subject, row, column)| {
        (&noise.slice(s![subject, row..row + width, column..column + width]) * &kernel).sum()
    });
    Ok(Arrays::from([("maps", maps.into_dyn())]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let test = MapTest::new(Tail::Two).with_permutations(10_000)?;
    let design = Design::OneSample(input["maps"].view());
    let result = test.cluster_mass(design, Threshold::P(0.05), Seed::new(1), &Progress::none())?;
    let (mass, p): (Vec<_>, Vec<_>) = result.clusters.iter().map(|c| (c.mass, c.p)).unzip();
    Ok(Arrays::from([("mass", Array1::from(mass).into_dyn()), ("p", Array1::from(p).into_dyn())]))
}
