use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::ndarray::{Array1, Array3, Ix3, s};
use workmem_signal::num_complex::Complex64;
use workmem_signal::pac::{Comodulogram, Grid, Index, Pac};
use workmem_signal::simulate::PlantedPac;
use workmem_signal::{Epochs, Progress, Seed, Warning};

const INDICES: [Index; 2] = [Index::Modulation, Index::MeanVectorLength];

fn tested(index: Index, count: usize) -> Pac {
    Pac::new(index).with_surrogates(count, Seed::new(3)).unwrap()
}

fn of(pac: Pac, phase: &Array3<f64>, amplitude: &Array3<f64>) -> Comodulogram {
    pac.comodulogram_of_series(phase.view(), amplitude.view(), &Progress::none()).unwrap()
}

#[test]
fn torts_grid_is_computed_and_its_flawed_cells_are_marked() {
    let slow = Vec::from_iter((4..=52).step_by(2).map(f64::from));
    let fast = Vec::from_iter((20..=210).step_by(5).map(f64::from));
    let grid = Grid::centered((&slow, 4.0), (&fast, 20.0)).unwrap();
    let epochs =
        PlantedPac::new(8.0, 80.0, 500.0).unwrap().simulate(2, 5000, Seed::new(1)).unwrap();
    let result =
        Pac::new(Index::Modulation).comodulogram(&epochs, 0, 0, &grid, &Progress::none()).unwrap();
    for ((row, column), &overlaps) in result.overlap_mask.indexed_iter() {
        assert_eq!(overlaps, slow[row] + 2.0 > fast[column] - 10.0);
        assert_eq!(result.sideband_mask[[row, column]], slow[row] > 10.0);
    }
    assert_eq!(result.overlap_mask.dim(), (25, 39));
    assert!(result.values[[0, 2, 12]] > 5.0 * result.values[[0, 2, 30]]);
    let about_bands = |own: &&Warning| {
        matches!(own, Warning::OverlappingBands { .. } | Warning::NarrowAmplitudeBand { .. })
    };
    assert_eq!(result.warnings.iter().filter(about_bands).count(), 2);
}

#[test]
fn indices_equal_tensorpac_in_any_unit() {
    let peer = Fixture::load("pac");
    let (phase, amplitude) = (peer.array("phase"), peer.array::<Ix3>("amplitude"));
    for unit in [1e-15, 1.0, 1e15] {
        let [tort, vector] =
            INDICES.map(|index| of(Pac::new(index), &phase, &(&amplitude * unit)).values);
        assert_close(&tort, &peer.array::<Ix3>("modulation"), 0.0, 1e-10);
        assert_close(&(vector / unit), &peer.array::<Ix3>("vector_length"), 0.0, 1e-10);
    }
}

#[test]
fn pooled_surrogates_equal_shifting_sample_by_sample() {
    let mut random = Seed::new(1).stream(0);
    let phase =
        Array3::from_shape_fn((2, 1, 300), |(.., t)| 0.1 * t as f64 + 0.1 * random.normal());
    let amplitude = Array3::from_shape_simple_fn((2, 9, 300), || random.uniform());
    let mut streams = [0, 1].map(|trial| Seed::new(3).child("time shifts", 0).stream(trial));
    let mut shifts = vec![[0, 0]];
    shifts.extend((0..20).map(|_| streams.each_mut().map(|stream| stream.below(300))));
    let naive = |index, band, shifts: &[usize; 2]| {
        let (mut sums, mut counts) = (Array1::<f64>::zeros(18), Array1::<f64>::zeros(18));
        let mut vector = Complex64::ZERO;
        for ((trial, _, t), &angle) in phase.indexed_iter() {
            let value = amplitude[[trial, band, (t + shifts[trial]) % 300]];
            let bin = ((angle + PI) / TAU * 18.0) as usize % 18;
            sums[bin] += value;
            counts[bin] += 1.0;
            vector += value * Complex64::cis(angle) / 600.0;
        }
        let shares = &sums / &counts / (&sums / &counts).sum();
        let tort = 1.0 + shares.dot(&shares.ln()) / 18_f64.ln();
        if index == Index::Modulation { tort } else { vector.norm() }
    };
    for index in INDICES {
        let test = of(tested(index, 20), &phase, &amplitude).significance.unwrap();
        for band in 0..9 {
            let draws: Array1<f64> =
                shifts.iter().map(|shifts| naive(index, band, shifts)).collect();
            let null = draws.slice(s![1..]);
            let z = (draws[0] - null.mean().unwrap()) / null.std(1.0);
            assert_abs_diff_eq!(test.z[[0, 0, band]], z, epsilon = 1e-9);
            let reaching = draws.iter().filter(|&&draw| draw >= draws[0]).count();
            assert_eq!(test.p[[0, 0, band]], reaching as f64 / 21.0);
        }
    }
}

#[test]
fn planted_coupling_is_found_at_its_frequencies_and_channels() {
    let planted = PlantedPac::new(7.0, 80.0, 500.0).unwrap().between(0, 1, 2).unwrap();
    let epochs = planted.simulate(10, 2000, Seed::new(1)).unwrap();
    let grid = Grid::centered((&[4.0, 7.0, 10.0], 2.0), (&[40.0, 80.0, 120.0], 30.0)).unwrap();
    for index in INDICES {
        let run =
            |from, to| tested(index, 99).comodulogram(&epochs, from, to, &grid, &Progress::none());
        let found = run(0, 1).unwrap();
        assert!(found.values.iter().all(|&value| value <= found.values[[0, 1, 1]]));
        assert!(found.preferred_phase[[0, 1, 1]].abs() < 0.1);
        assert_eq!(found.warnings, []);
        assert_eq!(found.significance.unwrap().p_corrected[[0, 1, 1]], 0.01);
        assert!(run(1, 0).unwrap().significance.unwrap().p_corrected[[0, 1, 1]] > 0.05);
    }
}

#[test]
fn pink_noise_gives_five_percent_false_positives() {
    let mut random = Seed::new(1).stream(0);
    let mut data = Array3::zeros((1200, 1, 750));
    for mut signal in data.rows_mut() {
        // Equal variance at time constants a factor of 4 apart sums to 1/f.
        for pole in [1.0_f64, 4.0, 16.0, 64.0].map(|samples| (-1.0 / samples).exp()) {
            let mut state = random.normal();
            for value in &mut signal {
                state = pole * state + (1.0 - pole * pole).sqrt() * random.normal();
                *value += state;
            }
        }
    }
    let grid = Grid::centered((&[5.0, 9.0], 4.0), (&[50.0, 90.0], 30.0)).unwrap();
    let run = |pac: Pac, trials: std::ops::Range<usize>| {
        let epochs = Epochs::new(data.slice(s![trials, .., ..]), 250.0).unwrap();
        pac.comodulogram(&epochs, 0, 0, &grid, &Progress::none()).unwrap().significance.unwrap()
    };
    let pac = tested(Index::Modulation, 39);
    let any = |p: workmem_signal::ndarray::ArrayView2<'_, f64>| p.iter().any(|&p| p <= 0.05);
    let single = run(pac.with_trials_apart(), 0..1200);
    let cells = single.p.iter().filter(|&&p| p <= 0.05).count() as f64 / 4800.0;
    let families = single.p_corrected.outer_iter().filter(|&p| any(p)).count() as f64 / 1200.0;
    let pools = (0..300)
        .filter(|pool| any(run(pac, 4 * pool..4 * pool + 4).p_corrected.slice(s![0, .., ..])));
    let pooled = pools.count() as f64 / 300.0;
    println!("false positives: {cells} of cells, {families} of trials, {pooled} of pools");
    // Three binomial standard errors each.
    assert!((cells - 0.05).abs() < 0.01 && (families - 0.05).abs() < 0.019);
    assert_abs_diff_eq!(pooled, 0.05, epsilon = 0.038);
}

#[test]
fn empty_bins_are_flagged_and_make_no_coupling() {
    let phase = Array3::from_shape_fn((1, 1, 900), |(.., t)| PI * (t as f64 + 0.5) / 900.0);
    let result = of(tested(Index::Modulation, 19), &phase, &Array3::from_elem((1, 1, 900), 0.3));
    assert!(result.values[[0, 0, 0]] < 1e-12);
    assert!(result.warnings.contains(&Warning::EmptyPhaseBins { phase_band: 0, trials: vec![0] }));
    let test = result.significance.unwrap();
    assert_eq!(
        [test.z[[0, 0, 0]], test.p[[0, 0, 0]], test.p_corrected[[0, 0, 0]]],
        [0.0, 1.0, 1.0]
    );
}

#[test]
fn exact_rhythms_and_narrow_bands_are_flagged() {
    let warnings = |linewidth, width| {
        let planted = PlantedPac::new(6.0, 90.0, 500.0).unwrap().with_linewidth(linewidth).unwrap();
        let epochs = planted.simulate(1, 5000, Seed::new(1)).unwrap();
        let grid = Grid::centered((&[6.0], 2.0), (&[90.0], width)).unwrap();
        tested(Index::Modulation, 19)
            .comodulogram(&epochs, 0, 0, &grid, &Progress::none())
            .unwrap()
            .warnings
    };
    assert_eq!(warnings(0.0, 30.0), [Warning::RegularRhythm { phase_band: 0, trials: 1 }]);
    assert_eq!(warnings(1.0, 12.0), []);
    assert!(matches!(warnings(1.0, 10.0)[..], [Warning::NarrowAmplitudeBand { .. }]));
}

#[test]
fn bad_input_is_refused() {
    let (pac, none) = (Pac::new(Index::Modulation), Progress::none());
    let ramp = Array3::from_shape_fn((1, 1, 100), |(.., t)| t as f64);
    for (factor, word) in [(f64::NAN, "NaN"), (-1.0, "negative"), (0.0, "flat")] {
        assert_refused(
            pac.comodulogram_of_series(ramp.view(), (&ramp * factor).view(), &none),
            &[word],
        );
    }
    assert_refused(
        pac.comodulogram_of_series((&ramp * 0.0).view(), ramp.view(), &none),
        &["hardly moves"],
    );
    assert_refused(
        pac.comodulogram_of_series(ramp.view(), ramp.slice(s![.., .., 1..]), &none),
        &["shape"],
    );
    assert_refused(
        tested(Index::Modulation, usize::MAX).comodulogram_of_series(
            ramp.view(),
            ramp.view(),
            &none,
        ),
        &["surrogates"],
    );
    assert_refused(pac.with_bins(2), &["bins"]);
    assert_refused(Grid::centered((&[20.0], 4.0), (&[30.0], 30.0)), &["below"]);
    let grid = Grid::centered((&[6.0], 2.0), (&[90.0], 30.0)).unwrap();
    let run = |rate, channel| {
        pac.comodulogram(&Epochs::new(ramp.view(), rate).unwrap(), 0, channel, &grid, &none)
    };
    assert_refused(run(500.0, 0), &["100 samples"]);
    assert_refused(run(100.0, 0), &["Nyquist"]);
    assert_refused(run(500.0, 1), &["index"]);
}

#[test]
fn a_dropout_is_refused_rather_than_taken_for_coupling() {
    let mut data = crate::spectral::white((2, 2, 4000), 1);
    data.slice_mut(ndarray::s![1, 0, 1500..2500]).fill(0.0);
    let epochs = Epochs::new(data, 500.0).unwrap();
    let grid = Grid::centered((&[7.0], 2.0), (&[80.0], 30.0)).unwrap();
    let couple = |phase, amplitude| {
        Pac::new(Index::Modulation).comodulogram(
            &epochs,
            phase,
            amplitude,
            &grid,
            &Progress::none(),
        )
    };
    assert_refused(couple(0, 1), &["flat from sample 1500", "trial 1"]);
    assert_refused(couple(1, 0), &["flat from sample 1500", "trial 1"]);
    assert!(couple(1, 1).is_ok());
}
