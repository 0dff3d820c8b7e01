//! A study whose trials and permutations are computed in several places.

use std::ops::{ControlFlow, Range};
use std::sync::Mutex;

use workmem_core::ndarray::{Array2, Array3};
use workmem_core::spread::{Block, Dispatcher, Stage};
use workmem_core::{Error, Part, Progress, Recording, Seed};
use workmem_signal::electome::{Bands, Electome, Montage};
use workmem_study::{Decoding, SimulatedMice};

/// Computes its first stage in three blocks, and gives those blocks to every later stage.
#[derive(Default)]
struct Checkpoint(Mutex<Option<Vec<Block>>>);

impl Dispatcher for Checkpoint {
    fn run(&self, _: &Stage, compute: &dyn Fn(Range<usize>) -> Block) -> Result<Vec<Block>, Error> {
        let blocks = || [3..usize::MAX, 0..1, 1..3].map(compute).to_vec();
        Ok(self.0.lock().unwrap().get_or_insert_with(blocks).clone())
    }
}

#[test]
fn saved_trials_give_the_same_table_and_refuse_other_inputs() {
    let mut random = Seed::new(1).stream(0);
    let mut data = Array2::from_shape_simple_fn((3, 3000), || random.normal());
    data[[0, 600]] = f64::NAN;
    let checkpoint = Checkpoint::default();
    let table = |data: &Array2<f64>, channel: usize, start: f64, phase: &str, progress| {
        let windows =
            Array3::from_shape_fn((5, 1, 2), |(t, _, end)| start + 2.0 * (t + end) as f64);
        let montage = Montage::new([("PFC", [0]), ("CA1", [channel])]).unwrap();
        let recording = Recording::new(data.clone(), 250.0).unwrap();
        let electome = Electome::new(Bands::mouse(), [phase]).unwrap();
        electome.compute(&recording, &montage, windows.view(), progress)
    };
    let (plain, saving) = (Progress::none(), Progress::none().with_dispatcher(&checkpoint));
    let whole = table(&data, 1, 0.0, "delay", &plain).unwrap();
    assert_eq!(whole.trials, [0, 2, 3, 4]);
    for _ in ["computed", "restored"] {
        assert_eq!(table(&data, 1, 0.0, "delay", &saving).unwrap(), whole);
    }
    let mut moved = data.clone();
    moved[[1, 9]] = moved[[1, 9]].next_up();
    for (data, channel, start, phase) in [
        (&moved, 1, 0.0, "delay"),
        (&data, 2, 0.0, "delay"),
        (&data, 1, 0.1, "delay"),
        (&data, 1, 0.0, "rest"),
    ] {
        let refusal = table(data, channel, start, phase, &saving).unwrap_err();
        assert!(refusal.to_string().contains("other data"), "{refusal}");
    }
}

#[test]
fn parts_hold_every_site_and_no_features() {
    let mice = SimulatedMice::new(1, 40, Seed::new(0)).unwrap();
    let recording = mice.recording(0).unwrap();
    let measure = |progress: &Progress| mice.study().features(|_| Ok(recording.clone()), progress);
    let misuse = Part::compute(0..5, Progress::none(), measure).unwrap_err();
    assert!(misuse.to_string().contains("compute the features first"), "{misuse}");

    let mut features = measure(&Progress::none()).unwrap();
    features.sites.truncate(2);
    let analyze = |seed, progress: &Progress| {
        features.analyze(&Decoding::new(), 6, Seed::new(seed), progress)
    };
    let job = |progress: &Progress| analyze(0, progress);
    let parts =
        [3..6, 0..1, 1..3].map(|draws| Part::compute(draws, Progress::none(), job).unwrap());
    let counts = Mutex::new(Vec::new());
    let watch = Progress::new(|stage, done, _| {
        counts.lock().unwrap().extend((stage == "decoding").then_some(done));
        ControlFlow::Continue(())
    });
    assert_eq!(Part::merge(&parts, watch, job).unwrap(), job(&Progress::none()).unwrap());
    let mut counts = counts.into_inner().unwrap();
    counts.dedup();
    assert_eq!(counts, [0, 6, 12], "no permutation is computed again");
    let refusal = Part::merge(&parts, Progress::none(), |progress| analyze(1, progress));
    assert!(refusal.unwrap_err().to_string().contains("other data"));
}
