//! How often the decoder `covariance` is significant on signals that say nothing about their class.

use workmem_core::ndarray::{Array1, Array2, s};
use workmem_core::{Band, Progress, Random, Recording, Seed, work};
use workmem_ml::Splits;
use workmem_signal::electome::{Bands, Electome, Quantity};
use workmem_study::{Decoding, Features, Method, Selection, Session, Study, Trial};

const RATE: usize = 32;
const RECORDINGS: usize = 6;
const TRIALS: usize = 20;
/// With two bands these give 272 features, over twice as many as there are trials.
const CHANNELS: usize = 16;

/// All recordings differ in their gain and in how their sources mix.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Null {
    /// The louder a recording, the more errors it has: from 15 to 70 %.
    GainAndBalance,
    /// Errors fall from 50 to 10 %, while four sources fade by a third.
    Learning,
    /// Each source's loudness drifts, and errors come in runs.
    Runs,
    /// The same drift, with counterbalanced blocks of 5.
    Blocks,
    /// Four sources are half as loud again after an error, and errors cluster.
    History,
    /// As the first, with a channel missing from each recording and a loud artefact in some trials.
    Untidy,
    /// Each of 12 recordings is of one class.
    WholeRecordings,
}

fn errors(null: Null, recording: usize, random: &mut Random) -> Vec<bool> {
    let mut errors: Vec<bool> = Vec::new();
    for trial in 0..TRIALS {
        let (chance, repeats) = match null {
            Null::GainAndBalance | Null::Untidy => (0.15 + 0.11 * recording as f64, 0.0),
            Null::Learning => (0.5 - 0.4 * trial as f64 / TRIALS as f64, 0.0),
            Null::Runs => (0.3, 0.5),
            Null::History => (0.3, 0.3),
            Null::Blocks => (((trial / 5 + recording) % 2) as f64, 0.0),
            Null::WholeRecordings => ((recording % 2) as f64, 0.0),
        };
        let previous = errors.last().copied().filter(|_| random.uniform() < repeats);
        errors.push(previous.unwrap_or(random.uniform() < chance));
    }
    errors
}

fn signals(null: Null, errors: &[bool], gain: f64, random: &mut Random) -> Array2<f64> {
    let mut sources = Array2::from_shape_simple_fn((CHANNELS, TRIALS * RATE), || random.normal());
    let mut drift = Array1::from_shape_simple_fn(CHANNELS, || random.normal());
    for trial in 0..TRIALS {
        drift.mapv_inplace(|own| 0.9 * own + 0.436 * random.normal());
        let has_artefact = random.uniform() < 0.05;
        let mut own = sources.slice_mut(s![.., trial * RATE..(trial + 1) * RATE]);
        for (source, mut signal) in own.outer_iter_mut().enumerate() {
            signal *= match null {
                Null::Learning if source < 4 => 1.0 - trial as f64 / (3 * TRIALS) as f64,
                Null::Runs | Null::Blocks => (0.15 * drift[source]).exp(),
                Null::History if source < 4 && trial > 0 && errors[trial - 1] => 1.5,
                Null::Untidy if source < 2 && has_artefact => 10.0,
                _ => 1.0,
            };
        }
    }
    let mixing = Array2::from_shape_simple_fn((CHANNELS, CHANNELS), || 0.1 * random.normal());
    gain * (mixing + Array2::<f64>::eye(CHANNELS)).dot(&sources)
}

fn measured(null: Null, seed: Seed) -> Features {
    let count = if null == Null::WholeRecordings { 2 * RECORDINGS } else { RECORDINGS };
    let (mut random, mut sessions, mut recordings) = (seed.stream(0), Vec::new(), Vec::new());
    for index in 0..count {
        let errors = errors(null, index, &mut random);
        let level = if null == Null::WholeRecordings { random.normal() } else { index as f64 };
        recordings.push(signals(null, &errors, level.exp2(), &mut random));
        let trial = |(at, error): (usize, &bool)| {
            Trial::new(error.to_string(), [[at as f64, at as f64 + 1.0]])
        };
        let session = Session::new(index.to_string(), errors.iter().enumerate().map(trial));
        let channels = (0..CHANNELS).filter(|&own| null != Null::Untidy || own != index);
        sessions.push(
            channels.fold(session, |session, own| session.with_region(format!("E{own}"), [own])),
        );
    }
    let bands = [("slow", 3.0, 8.0), ("fast", 9.0, 15.0)]
        .map(|(name, low, high)| (name, Band::new(low, high).unwrap()));
    let electome = Electome::new(Bands::custom(bands).unwrap(), ["delay"]).unwrap();
    let study =
        Study::new(electome.with_measures([Quantity::Covariance]).unwrap(), sessions).unwrap();
    study
        .features(|at| Ok(Recording::new(recordings[at].view(), RATE as f64)?), &Progress::none())
        .unwrap()
}

/// Set `WORKMEM_STUDIES` for a long run.
#[test]
fn calibration() {
    use Null::{Blocks, GainAndBalance, History, Learning, Runs, Untidy, WholeRecordings};
    let studies: usize = std::env::var("WORKMEM_STUDIES").map_or(6, |text| text.parse().unwrap());
    let (mut all, mut rejected) = (0, 0);
    for null in [GainAndBalance, Learning, Runs, Blocks, History, Untidy, WholeRecordings] {
        let mut decoding = Decoding::new().with_classifiers([Method::Lda]).unwrap();
        decoding = decoding.with_predictors(Selection::None);
        if null == WholeRecordings {
            decoding = decoding.with_whole_recordings();
        }
        let run = |(): &mut (), study: usize| {
            let seed = Seed::new(null as u64).child("study", study);
            let features = measured(null, seed);
            let rejects = |splits| {
                let decoding = decoding.clone().with_splits(splits)?;
                Ok::<_, workmem_study::Error>(
                    features.analyze(&decoding, 19, seed, &Progress::none())?.scores[0].significant,
                )
            };
            Ok::<_, workmem_study::Error>([
                rejects(Splits::leave_one_recording_out())?,
                rejects(Splits::k_fold(5)?)?,
            ])
        };
        let outcomes = work::try_map(studies, || (), run).unwrap();
        let counts = [0, 1].map(|at| outcomes.iter().filter(|own| own[at]).count());
        let shares = counts.map(|count| count as f64 / studies as f64);
        println!(
            "{null:?}: {:.1} % leaving one recording out, {:.1} % on folds",
            100.0 * shares[0],
            100.0 * shares[1]
        );
        // Three standard errors above 5 %, and one study besides.
        let most =
            |studies: usize| 0.05 * studies as f64 + 3.0 * (0.0475 * studies as f64).sqrt() + 1.0;
        assert!(counts.iter().all(|&count| count as f64 <= most(studies)), "{null:?}: {counts:?}");
        (all, rejected) = (all + 2 * studies, rejected + counts[0] + counts[1]);
    }
    assert!(rejected as f64 <= 0.12 * all as f64, "{rejected} of {all}");
}
