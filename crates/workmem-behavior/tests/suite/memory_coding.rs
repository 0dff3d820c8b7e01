use workmem_behavior::Seed;
use workmem_behavior::memory::{Bins, Design, Miscoding, Near, Parameters, Period, Trials};

fn subject(noise: f64, index: usize) -> Trials {
    let truth = Parameters::new(noise, 11.0).unwrap().with_lapse(0.03).unwrap();
    let seed = Seed::new(5).child("subject", index);
    Design::monov(3, seed).unwrap().simulate(&truth, seed.child("answers", 0)).unwrap()
}

type Change = fn(usize, f64, f64, bool) -> (f64, f64, bool);

fn changed(trials: &Trials, change: Change) -> Trials {
    let row = |i| change(i, trials.delays()[i], trials.distances()[i], trials.different()[i]);
    let (delays, distances, answers): (Vec<_>, Vec<_>, Vec<_>) =
        (0..trials.delays().len()).map(row).collect();
    Trials::new(delays, distances, answers).unwrap()
}

#[test]
fn sound_subjects_seldom_look_miscoded() {
    for (noise, most) in [(2.0, 2), (4.3, 2), (7.0, 2), (10.0, 10)] {
        let alarms = (0..1000).filter(|&i| !subject(noise, i).miscodings().is_empty()).count();
        assert!(alarms <= most, "{alarms} of 1000 at noise {noise}");
    }
}

#[test]
fn each_miscoding_is_told_from_the_others() {
    let cases: [(Miscoding, Change); 6] = [
        (Miscoding::Milliseconds, |_, t, d, a| (1000.0 * t, d, a)),
        (Miscoding::Radians, |_, t, d, a| (t, d.to_radians(), a)),
        (Miscoding::Unwrapped, |i, t, d, a| {
            (t, if i % 2 == 0 { (360.0 - d) % 360.0 } else { d }, a)
        }),
        (Miscoding::UnwrappedOrientations, |i, t, d, a| {
            let d = d.min(90.0);
            (t, if i % 2 == 0 { (180.0 - d) % 180.0 } else { d }, a)
        }),
        (Miscoding::Accuracy, |_, t, d, a| (t, d, a == (d > 0.0))),
        (Miscoding::Swapped, |_, t, d, a| (t, d, !a)),
    ];
    for (sign, change) in cases {
        let is_found = |&i: &usize| changed(&subject(4.3, i), change).miscodings() == [sign];
        let found = (0..200).filter(is_found).count();
        // One subject has only some 30 trials that show an unwrapped orientation.
        let least = if sign == Miscoding::UnwrappedOrientations { 80 } else { 196 };
        assert!(found >= least, "{sign:?} in {found} of 200");
    }
}

#[test]
fn what_rounding_leaves_of_a_match_is_a_match() {
    let clean = subject(4.3, 0);
    let residues = changed(&clean, |i, t, d, a| (t, d.max([2e-17, 3e-5, 0.0][i % 3]), a));
    assert_eq!(residues, clean);
    assert_eq!(Design::new([1.0; 3], [2e-17, 0.01, 90.0]).unwrap().distances(), [0.0, 0.01, 90.0]);
    assert_eq!(Design::new([1.0; 2], [1e-6, 2e-6]).unwrap().distances(), [1e-6, 2e-6]);
}

#[test]
fn wrapping_agrees_with_the_angle_of_a_unit_vector() {
    for degrees in [180.0, 360.0] {
        let (period, scale) = (Period::new(degrees).unwrap(), std::f64::consts::TAU / degrees);
        for angle in (-100..100).map(|step| 7.3 * f64::from(step)) {
            let (sine, cosine) = (angle * scale).sin_cos();
            assert!((period.wrap(angle) - sine.atan2(cosine) / scale).abs() < 1e-9);
        }
    }
    assert!(
        [0.0, -1.0, std::f64::consts::TAU, f64::NAN, f64::INFINITY]
            .iter()
            .all(|&bad| Period::new(bad).is_err())
    );
}

#[test]
fn measured_delays_give_the_rates_of_the_planned_ones() {
    let (clean, model) = (subject(4.3, 0), Parameters::new(4.3, 11.0).unwrap());
    let planned = clean.rates(&model, Near::Smallest).unwrap();
    assert_eq!(clean.binned_rates(&model, Near::Smallest).unwrap(), planned);
    let measured =
        changed(&clean, |i, t, d, a| (t + 0.0167 * (i % 2) as f64 + 1e-5 * i as f64, d, a));
    let binned = measured.binned_rates(&model, Near::Smallest).unwrap();
    assert_eq!(binned.len(), 9);
    for (found, plan) in binned.iter().zip(planned) {
        assert_eq!((found.trials, found.observed), (plan.trials, plan.observed));
        assert!((found.delay - plan.delay).abs() < 0.02);
    }
}

#[test]
fn delays_are_binned_only_if_they_are_not_levels() {
    let count = |delays: Vec<f64>| Bins::of_delays(delays).ranges().len();
    assert_eq!(count((0..300).map(|i| f64::from(1 + i % 25)).collect()), 25);
    assert_eq!(count(vec![0.05, 0.1, 0.15, 0.2]), 4);
    assert_eq!(count((0..99).map(|i| f64::from(1 << (i % 5)) + 1e-4 * f64::from(i)).collect()), 5);
    let mut random = Seed::new(1).stream(0);
    assert_eq!(count((0..200).map(|_| 1.0 + 8.0 * random.uniform()).collect()), 3);
    assert_eq!(count(vec![f64::NAN]), 0);
}
