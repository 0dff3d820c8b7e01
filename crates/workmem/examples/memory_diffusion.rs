//! Why does working memory worsen with age? The analysis of Monov et al. 2024, on simulated people.
//!
//! `cargo run --release --features report --example memory_diffusion [SEED]` fits the diffusion model
//! to each subject's choices, compares the groups, and decodes the remembered location from MEG
//! power. It writes three SVG figures and a report to the working directory.

#![allow(clippy::print_stdout)]

use workmem::behavior::memory::Parameter::{Lapse, MemoryNoise, Threshold};
use workmem::behavior::memory::compare_subjects;
use workmem::behavior::memory::{Design, Fitter, Parameters, Presentation, Trials, Variant};
use workmem::ml::cluster::{self, MapTest};
use workmem::ml::inference::Permutations;
use workmem::ml::temporal::{Folds, Target, TemporalDecoder};
use workmem::ndarray::{self, Array1, Array2, Array3, s};
use workmem::plot::{Axis, Colors, Coordinates, GroupChart, HeatMap};
use workmem::report::{MemoryReport, Provenance};
use workmem::stats::{Anova, Correlation};
use workmem::{Progress, Seed, Tail};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Name, size and typical memory noise in °/√s. The sizes are the paper's; its effect is weaker.
const GROUPS: [(&str, usize, f64); 3] =
    [("Younger", 21, 3.3), ("Older", 20, 4.3), ("MCI", 19, 5.0)];
/// Of 63 trials each.
const BLOCKS: usize = 3;

fn main() -> Result<()> {
    let seed = Seed::new(std::env::args().nth(1).map_or(Ok(1), |text| text.parse())?);
    let (mut groups, mut planted, mut choices) = (Vec::new(), Vec::new(), Vec::new());
    for (group, size, noise) in GROUPS {
        for subject in (0..size).map(|index| seed.child(group, index)) {
            let mut random = subject.stream(0);
            let mut around = |typical: f64, spread: f64| typical * (spread * random.normal()).exp();
            let truth = Parameters::new(around(noise, 0.2), around(11.0, 0.15))?;
            let truth = truth.with_lapse(around(0.03, 0.5))?;
            let design = Design::monov(BLOCKS, subject.child("design", 0))?;
            // Real answers would first pass `ExclusionRules::monov`.
            choices.push(design.simulate(&truth, subject.child("answers", 0))?);
            planted.push(truth);
            groups.push(group);
        }
    }
    println!("Simulated data: {} subjects with {} trials each.", groups.len(), BLOCKS * 63);
    println!("Planted: model variant 2. The groups differ in memory noise, and in nothing else.");

    let fitted = fit(&groups, &choices, seed.child("fits", 0))?;
    compare_groups(&groups, &planted, &fitted, seed.child("groups", 0))?;
    // As in the paper, only the older adults have MEG.
    decode(&planted[GROUPS[0].1..], &fitted[GROUPS[0].1..], seed.child("meg", 0))?;
    println!("\nWrote choices.svg, memory-noise.svg, generalization.svg and report.html.");
    Ok(())
}

/// Fits all six variants to everyone, draws the choices beside the best (Fig 3A), and returns the
/// parameters of the paper's, variant 2.
fn fit(groups: &[&str], choices: &[Trials], seed: Seed) -> Result<Vec<Parameters>> {
    let fitters = Variant::ALL.map(Fitter::new);
    let found = compare_subjects(&fitters, choices, seed, &Progress::none())?;
    let provenance = Provenance::new(seed).with_simulation("The model itself made these choices.");
    let report = MemoryReport::new(0..choices.len(), choices, &fitters, &found, provenance)?
        .with_groups(groups.iter().map(Some))?;
    report.figure()?.save("choices.svg")?;
    std::fs::write("report.html", report.page().html())?;

    println!("\nVariant  Summed BIC  Best for");
    for total in &found.totals {
        println!("{:7} {:11.0} {:9}", total.variant, total.bic, total.wins);
    }
    println!("Found: variant {}.", found.totals[found.best.ok_or("no fit")?].variant);
    let mut fitted = Vec::new();
    for (subject, comparison) in found.subjects.into_iter().enumerate() {
        let fit = &comparison?.fits[1];
        fit.warnings.iter().for_each(|warning| println!("warning, subject {subject}: {warning}"));
        fitted.push(fit.parameters);
    }
    Ok(fitted)
}

/// An analysis of variance of each parameter, and permutation tests of the noise (Fig 3B).
fn compare_groups(
    groups: &[&str],
    planted: &[Parameters],
    fitted: &[Parameters],
    seed: Seed,
) -> Result<()> {
    let values = |subjects: &[Parameters], parameter, group| -> Vec<f64> {
        let members = subjects.iter().zip(groups).filter(|&(_, &name)| name == group);
        members.map(|(subject, _)| subject.get(parameter)).collect()
    };
    let mean = |values: &Vec<f64>| values.iter().sum::<f64>() / values.len() as f64;
    println!("\nMeans of {:?}, and r of planted with fitted values", GROUPS.map(|group| group.0));
    for parameter in [MemoryNoise, Threshold, Lapse] {
        let [truth, found] =
            [planted, fitted].map(|all| GROUPS.map(|g| values(all, parameter, g.0)));
        let r = Correlation::pearson(&truth.concat(), &found.concat(), Tail::Two)?.r;
        let p =
            Anova::new().with_between("group", groups).fit(&found.concat())?.effect("group")?.p();
        let [truth, found] = [truth, found].map(|groups| groups.each_ref().map(mean));
        println!(
            "{parameter:12} planted {truth:6.3?}, found {found:6.3?}, r = {r:.2}, ANOVA p = {p:.1e}"
        );
        assert!(parameter != MemoryNoise || (p < 0.05 && r > 0.6), "missed the effect on noise");
    }

    let axis = Axis::new("Fitted memory noise", "°/√s");
    let mut chart = GroupChart::new("Memory noise (simulated, uncorrected p)", axis);
    let noise = |group| values(fitted, MemoryNoise, group);
    for (group, ..) in GROUPS {
        chart = chart.with_group(group, noise(group));
    }
    for (a, b) in [("Older", "Younger"), ("MCI", "Older"), ("MCI", "Younger")] {
        let test = Permutations::new(Tail::Two).two_sample(
            &noise(a),
            &noise(b),
            seed,
            &Progress::none(),
        )?;
        println!("Memory noise, {a} − {b}: {:.2} °/√s, p = {:.4}", test.estimate, test.p);
        chart = chart.with_comparison(a, b, test.p);
    }
    Ok(chart.render()?.save("memory-noise.svg")?)
}

/// Trains a decoder of the sample's angle at each time and tests it at every time (Fig 8A).
/// The paper relates its precision to noise and lapse combined (Fig 7B); here only noise is planted.
fn decode(planted: &[Parameters], fitted: &[Parameters], seed: Seed) -> Result<()> {
    let times = Array1::linspace(-0.25, 1.5, 36);
    let mut scores = Array3::zeros((planted.len(), times.len(), times.len()));
    for (index, truth) in planted.iter().enumerate() {
        let trials = Presentation::monov(BLOCKS, seed.child("design", index))?;
        let angles: Vec<f64> = trials.iter().map(|trial| trial.sample).collect();
        // Power, as trials × features × times. One pattern codes the sample, and another its memory.
        let mut random = seed.stream(index);
        let patterns = Array2::from_shape_simple_fn((2, 24), || random.normal());
        let power =
            Array3::from_shape_fn((angles.len(), 24, times.len()), |(trial, feature, time)| {
                let code = match times[time] {
                    ..0.025 => 0.0,
                    ..0.525 => 0.3 * patterns[[0, feature]],
                    _ => 0.9 * patterns[[1, feature]] / truth.get(MemoryNoise),
                };
                code * (angles[trial] - 90.0) / 90.0 + random.normal()
            });
        let (target, folds) = (Target::Values(&angles), Folds::consecutive(10));
        let found =
            TemporalDecoder::monov().generalize(power.view(), target, &folds, &Progress::none())?;
        scores.slice_mut(s![index, .., ..]).assign(&found.mean_fold_scores().ok_or("a flat fold")?);
    }
    let (design, forming) =
        (cluster::Design::OneSample(scores.view()), cluster::Threshold::P(0.05));
    let test = MapTest::new(Tail::Greater).cluster_mass(
        design,
        forming,
        seed.child("test", 0),
        &Progress::none(),
    )?;

    let mean = scores.sum_axis(ndarray::Axis(0)) / planted.len() as f64;
    let time = |name| Coordinates::numeric(Axis::new(name, "s"), &times);
    let colors = Colors::diverging(Axis::new("Decoding precision", "r"), 0.0);
    HeatMap::new(
        "Generalisation (simulated)",
        &mean,
        time("Training time"),
        time("Test time"),
        colors,
    )
    .with_outline("Cluster, p < 0.05", &test.p.mapv(|p| p < 0.05))
    .render()?
    .save("generalization.svg")?;

    let delay = scores.slice(s![.., 16.., 16..]); // from 0.55 s
    let precision: Vec<f64> =
        delay.outer_iter().map(|map| map.diag().sum() / map.nrows() as f64).collect();
    let noise: Vec<f64> = fitted.iter().map(|subject| subject.get(MemoryNoise)).collect();
    let link = Permutations::new(Tail::Two).correlation(
        &precision,
        &noise,
        seed.child("link", 0),
        &Progress::none(),
    )?;
    let p = test.p[[16, 35]];
    println!("\nPlanted in MEG: a stable code in the delay, which is weaker in noisier subjects.");
    println!("Found: the delay's start generalises to its end, in a cluster with p = {p:.4}.");
    println!("Found: precision against fitted noise, r = {:.2}, p = {:.4}.", link.estimate, link.p);
    assert!(p < 0.05 && link.estimate < 0.0, "missed the code");
    Ok(())
}
