//! Methods whose result can be far larger than their input refuse what cannot fit, with its size.
//!
//! Every request is for more than 1 TB. Inputs are broadcast, so they take no memory.

use std::fmt::Display;

use workmem::behavior::memory::{self, Fitter, Parameters};
use workmem::behavior::race::{CurveFitter, LikelihoodFitter, Normalized, Race};
use workmem::ml::cluster::{Adjacency, Design, MapTest, Tfce, Threshold};
use workmem::ml::inference::{Bootstrap, Permutations};
use workmem::ml::temporal::{Folds, Target, TemporalDecoder, dynamic_code};
use workmem::ml::{Classifier, Confusion, Dataset, Decoder, Lda, Logistic, Resampler, Smote};
use workmem::ndarray::{Array, Array2, Array3, ShapeBuilder, arr1, s};
use workmem::num_complex::Complex64;
use workmem::signal::beamformer::{Lcmv, LeadField, covariance};
use workmem::signal::connectivity::{Connectivity, Measure, TimeResolved};
use workmem::signal::electome::{Bands, Electome, Montage};
use workmem::signal::filter::{Fir, TargetGain};
use workmem::signal::ica::Ica;
use workmem::signal::pac::{Grid, Index, Pac, Voytek};
use workmem::signal::preprocess::{Epoching, Reference, Resampling};
use workmem::signal::simulate::{PlantedPac, Var};
use workmem::signal::spectral::{Jackknife, LeaveOut, Padding, Spectral, Taper};
use workmem::signal::time_frequency::Morlet;
use workmem::stats::{Anova, PostHoc, Term, regress};
use workmem::{Band, Epochs, Progress, Recording, Seed, Tail};
use workmem_fixtures::assert_refused;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const MANY: usize = 400_000;
const COUNTLESS: usize = 1 << 40;
const SAMPLES: usize = 32;
const RATE: f64 = 100.0;
const SEED: Seed = Seed::new(0);

#[track_caller]
fn refused<T>(outcome: Result<T, impl Display>, what: &str) {
    assert_refused(outcome, &[&format!("{what} would take"), " GB"]);
}

fn noise<S: ShapeBuilder>(shape: S) -> Array<f64, S::Dim> {
    let mut random = SEED.stream(0);
    Array::from_shape_simple_fn(shape, || random.normal())
}

fn wavelets(count: usize) -> workmem::signal::Result<Morlet> {
    Morlet::new((0..count).map(|step| 30.0 + step as f64 / count as f64), 1.0)?.with_step(0.01)
}

#[test]
fn all_pairs_of_many_channels() -> Outcome {
    let (signal, none) = (noise(SAMPLES), &Progress::none());
    let epochs = &Epochs::new(signal.broadcast((2, MANY, SAMPLES)).unwrap(), RATE)?;
    let (hann, what) = (Spectral::new(Taper::Hann), "the connectivity");
    let (pooled, resolved) = (Connectivity::new(hann.clone()), TimeResolved::new(wavelets(1)?));
    // 400,000² pairs × 17 frequencies × 8 bytes.
    let coherence = pooled.over_trials(epochs, &[Measure::Coherence], none);
    assert_refused(coherence, &["the connectivity would take 21,760 GB"]);
    refused(pooled.within_trials(epochs, &[Measure::Granger], none), what);
    refused(pooled.cross_spectra(epochs, none), what);
    refused(pooled.factorize(epochs, none), what);
    refused(pooled.conditional_granger(epochs, none), what);
    refused(resolved.over_trials(epochs, &[Measure::Plv], none), what);
    refused(resolved.over_time_within_trials(epochs, &[Measure::Plv], none), what);
    // Which of its arrays is the first that does not fit depends on the machine.
    let trial = signal.slice(s![..1]);
    let trial = trial.broadcast((MANY, 2000)).unwrap();
    refused(Voytek::strahnen().plan(1000.0)?.within(trial, 0..2000), "");
    let fast = &Epochs::new(epochs.data(), 1000.0)?;
    refused(Voytek::strahnen().plan(1000.0)?.per_trial(fast, none), "the coupling values");
    let three = &Epochs::new(signal.broadcast((3, MANY, SAMPLES)).unwrap(), RATE)?;
    refused(Jackknife::new(hann, LeaveOut::Trial, 0.95)?.coherence(three, none), "the intervals");

    let recording = Recording::new(signal.broadcast((MANY, SAMPLES)).unwrap(), RATE)?;
    refused(Ica::extended().fit(&recording, &[], SEED, none), "the data for ICA");
    let long = Epochs::new(signal.broadcast((MANY, MANY, SAMPLES)).unwrap(), RATE)?;
    refused(covariance(&long), "the covariance");
    Ok(())
}

#[test]
fn fine_grids_of_frequencies() -> Outcome {
    let (signal, none) = (noise(SAMPLES), &Progress::none());
    let epochs = &Epochs::new(signal.broadcast((2, MANY, SAMPLES)).unwrap(), RATE)?;
    let padded = Spectral::new(Taper::Hann).with_padding(Padding::ToLength(1 << 19));
    refused(padded.power(epochs, &Progress::none()), "the power spectra");
    let (plan, what) = (wavelets(12_000)?.plan(SAMPLES, RATE)?, "the time-frequency result");
    refused(plan.power(epochs, none), what);
    refused(plan.phase(epochs, none), what);
    refused(plan.mean_power(epochs, none), what);
    refused(plan.phase_locking(epochs, none), what);
    refused(plan.coefficients(epochs.data().slice(s![0, .., ..])), "the coefficients");

    let bands = signal.broadcast((1, MANY, SAMPLES)).unwrap();
    refused(
        Pac::new(Index::Modulation).comodulogram_of_series(bands, bands, none),
        "the comodulogram",
    );
    let coupled = PlantedPac::new(8.0, 100.0, 1000.0)?.simulate(1, 4000, SEED)?;
    let grid = Grid::centered((&[8.0], 2.0), (&[100.0], 30.0))?;
    let tested = Pac::new(Index::Modulation).with_surrogates(COUNTLESS, SEED)?;
    refused(tested.comodulogram(&coupled, 0, 0, &grid, none), "the surrogates");
    let model = Var::new(Array3::zeros((1, 100, 100)), Array2::eye(100), RATE)?;
    refused(model.transfer(&vec![0.0; 10_000_000]), "the exact spectrum");
    Ok(())
}

#[test]
fn many_sources() -> Outcome {
    let (gains, ones) = (arr1(&[1.0]), arr1(&[Complex64::ONE]));
    let lead_field = LeadField::new(gains.broadcast((MANY, 2, 1)).unwrap())?;
    let beamformer = Lcmv::new().fit(&lead_field, Array2::eye(2).view())?;
    refused(beamformer.apply(gains.broadcast((2, MANY)).unwrap()), "the source signals");
    refused(beamformer.apply_complex(ones.broadcast((2, MANY)).unwrap()), "source coefficients");
    let (epochs, plan) = (Epochs::new(noise((200, 2, SAMPLES)), RATE)?, wavelets(100)?);
    let (plan, regions) = (plan.plan(SAMPLES, RATE)?, vec![[0]; MANY]);
    let power = beamformer.region_power(&epochs, &plan, &regions, &Progress::none());
    refused(power, "the regions' power");
    Ok(())
}

#[test]
fn long_signals() -> Outcome {
    let (signal, none) = (noise(MANY), &Progress::none());
    let two = Recording::new(signal.broadcast((2, MANY)).unwrap(), RATE)?;
    refused(Epoching::new(0.0, 3000.0)?.cut(&two, &vec![1.0; MANY], &[]), "the epochs");
    let wide = Recording::new(signal.broadcast((MANY, MANY)).unwrap(), RATE)?;
    refused(Resampling::new(2.0 * RATE)?.apply(&wide, none), "the resampled data");
    let pairs = vec![["0", "1"].map(String::from); MANY];
    refused(Reference::Bipolar(pairs).apply(&two), "the bipolar data");
    refused(Taper::Hann.windows(COUNTLESS, RATE), "the taper");
    let pass = [TargetGain::flat(Band::new(1.0, 10.0)?, 1.0)?];
    refused(Fir::least_squares(&pass, 2 * MANY + 1, RATE), "the least-squares design");
    let simulated = PlantedPac::new(8.0, 100.0, 1000.0)?.simulate(MANY, MANY, SEED);
    refused(simulated, "the simulated data");

    let (window, montage) = (arr1(&[1.0, 2.0]), Montage::new([("A", [0]), ("B", [1])])?);
    let windows = window.broadcast((COUNTLESS, 1, 2)).unwrap();
    let electome = Electome::new(Bands::mouse(), ["delay"])?;
    refused(electome.compute(&two, &montage, windows, none), "the feature table");
    Ok(())
}

#[test]
fn many_features_times_or_classes() -> Outcome {
    let none = &Progress::none();
    let wide = Dataset::new(noise((4, MANY)), [0, 1, 0, 1])?;
    // Only without shrinkage does a discriminant need the features' own matrix.
    let unshrunk = Lda::new().with_shrinkage(workmem::ml::Shrinkage::Fixed(0.0))?;
    refused(unshrunk.fit(&wide, SEED), "the covariance matrices");
    let classes = Dataset::new(noise((20_000, 20)), 0..20_000)?;
    refused(Logistic::new(1.0)?.fit(&classes, SEED), "the Hessian");
    let lopsided = Dataset::new(noise((MANY, 5)), (0..MANY).map(|trial| trial.min(MANY / 4)))?;
    refused(Smote::new().resample(lopsided, SEED), "the synthetic trials");
    refused(Confusion::new(&[0, MANY], &[0, 0]), "the confusion matrix");
    refused(Adjacency::lattice(&[MANY, MANY]), "the adjacency");

    let (long, decoder) = (noise((4, 1, MANY)), TemporalDecoder::monov());
    let set = (long.view(), Target::Values(&[1.0, 2.0, 3.0, 4.0]));
    refused(decoder.generalize(set.0, set.1, &Folds::consecutive(2), none), "the predictions");
    refused(decoder.generalize_across(set, set, none), "the predictions");

    let levels = Term::categorical("level", (0..2 * MANY).map(|row| row / 2));
    refused(regress(&noise(2 * MANY).to_vec(), &[levels]), "the design");
    let (anova, scores) = (Anova::new().with_within("level", 0..MANY), noise((3, MANY)));
    refused(anova.fit(&scores), "the covariance of the contrasts");
    refused(anova.post_hoc(&scores, "level", PostHoc::Sidak), "the pairs of levels");
    Ok(())
}

#[test]
fn countless_draws() -> Outcome {
    let (none, values) = (&Progress::none(), noise(70).to_vec());
    let data = Dataset::new(noise((40, 2)), (0..40).map(|trial| trial % 2))?;
    let decoder = Decoder::new();
    refused(decoder.permutation_test(&data, COUNTLESS, SEED, none), "permutations' scores");
    refused(decoder.transfer(&data, &data, COUNTLESS, SEED, none), "permutations' scores");
    refused(decoder.predictors(&data, COUNTLESS, SEED, none), "permutations' weights");
    let bootstrap = Bootstrap::new().with_resamples(COUNTLESS)?;
    refused(
        bootstrap.one_sample(&values, |x| x.iter().sum(), SEED, none),
        "the resampled statistics",
    );

    let what = "the null distribution";
    refused(
        Permutations::new(Tail::Two).with_permutations(COUNTLESS)?.sign_flip(&values, SEED, none),
        what,
    );
    let (maps, test) = (noise((70, 3, 3)), MapTest::new(Tail::Two).with_permutations(COUNTLESS)?);
    let design = || Design::OneSample(maps.view());
    refused(test.max_statistic(design(), SEED, none), what);
    refused(test.cluster_mass(design(), Threshold::P(0.05), SEED, none), what);
    refused(test.tfce(design(), Tfce::new(), SEED, none), what);
    refused(dynamic_code(maps.view(), COUNTLESS, SEED, none), what);
    Ok(())
}

#[test]
fn countless_simulations() -> Outcome {
    let (none, race) = (&Progress::none(), Race::montez());
    refused(race.simulate(COUNTLESS, SEED), "the simulated trials");
    let widths = vec![0.1; MANY];
    refused(race.dissimilarity(&widths, &widths, &[0.0], none), "the dissimilarity map");
    let (trials, ages) = (race.simulate(200, SEED)?, noise(200).to_vec());
    let (rt, error) = (&trials.rt, &trials.endpoint);
    let test =
        LikelihoodFitter::model_units().test_covariate(rt, error, &ages, COUNTLESS, SEED, none);
    refused(test, "the simulated ratios");
    let normalized = Normalized::new(rt, error, &[0; 200])?;
    let ages = &ages[..normalized.rt().len()];
    let test = CurveFitter::montez().test_covariate(&normalized, ages, COUNTLESS, SEED, none);
    refused(test, "the simulations");

    refused(memory::traces(1.0, &[1.0], COUNTLESS, SEED), "the traces");
    refused(memory::Design::monov(COUNTLESS, SEED), "the blocks");
    let trials = memory::Design::monov(1, SEED)?.simulate(&Parameters::new(4.0, 11.0)?, SEED)?;
    refused(Fitter::default().bootstrap(&trials, 0.95, COUNTLESS, SEED, none), "estimates");
    Ok(())
}
