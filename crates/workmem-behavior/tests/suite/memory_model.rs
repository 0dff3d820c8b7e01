use approx::{abs_diff_eq, assert_abs_diff_eq};
use workmem_behavior::Result;
use workmem_behavior::memory::{Parameters, Trials, Variant};
use workmem_core::Seed;

#[test]
fn probabilities_match_adaptive_quadrature() -> Result<()> {
    let step = Parameters::new(4.2856, 11.137)?.with_lapse(0.0203)?;
    let full = step.with_memory_loss(0.0049)?.with_decision_noise(3.0802)?;
    let near = 180.0 / 13.0;
    for (delay, expected) in [
        (1.0, [0.0292777580, 0.7267603972, 0.1168565585, 0.6492209115]),
        (3.0, [0.1483998020, 0.6370178455, 0.2340319294, 0.6122564917]),
        (9.0, [0.3909754496, 0.6049996316, 0.4273361389, 0.6022579734]),
    ] {
        let cases = [(step, 0.0), (step, near), (full, 0.0), (full, near)];
        for ((subject, distance), expected) in cases.into_iter().zip(expected) {
            assert_abs_diff_eq!(subject.p_different(delay, distance)?, expected, epsilon = 1e-9);
        }
    }
    Ok(())
}

/// Simpson's rule over the folded normal, in logarithms.
fn naive_loss([noise, threshold, scale]: [f64; 3], distance: f64, different: bool) -> f64 {
    let (steps, sign) = (40_000, if different { -1.0 } else { 1.0 });
    let width = (distance.max(threshold) + 12.0 * noise) / f64::from(steps);
    let softplus = |u: f64| u.max(0.0) + (-u.abs()).exp().ln_1p();
    let term = |step: i32| {
        let x = f64::from(step) * width;
        let weight = if step == 0 { 1.0 } else { f64::from(2 + 2 * (step % 2)) };
        weight.ln() - 0.5 * ((x - distance) / noise).powi(2)
            + softplus(-2.0 * x * distance / (noise * noise))
            - softplus(sign * (x - threshold) / scale)
    };
    let terms: Vec<f64> = (0..steps).map(term).collect();
    let peak = terms.iter().copied().fold(f64::MIN, f64::max);
    let sum: f64 = terms.iter().map(|term| (term - peak).exp()).sum();
    -peak - (sum * width / (3.0 * noise * std::f64::consts::TAU.sqrt())).ln()
}

#[test]
fn the_logistic_rule_matches_naive_integration_far_into_the_tails() -> Result<()> {
    let mut random = Seed::new(1).stream(0);
    for case in 0..120 {
        let noise = 0.3 * 100f64.powf(random.uniform());
        let (threshold, scale) = (40.0 * random.uniform(), 0.1 * 300f64.powf(random.uniform()));
        let (distance, different) = (170.0 * random.uniform().powi(3), case % 2 == 0);
        let subject = Parameters::new(noise, threshold)?.with_decision_noise(scale)?;
        let ours = subject.cross_entropy(&Trials::new([1.0], [distance], [different])?)?;
        let naive = naive_loss([noise, threshold, scale], distance, different);
        assert!(
            abs_diff_eq!(ours, naive, epsilon = 1e-7),
            "{subject:?} at {distance}: {ours}, {naive}"
        );
    }
    Ok(())
}

#[test]
fn an_answer_too_rare_for_a_float_has_its_true_logarithm() -> Result<()> {
    let trials = Trials::new([1.0], [110.0], [false])?;
    let subject = Parameters::new(0.1, 10.0)?;
    let z: f64 = 1000.0;
    let expected = 0.5 * z * z + (z * std::f64::consts::TAU.sqrt()).ln() + 1.0 / (z * z);
    assert_abs_diff_eq!(subject.cross_entropy(&trials)?, expected, epsilon = 1e-8);
    assert!((subject.with_lapse(0.02)?.cross_entropy(&trials)? + 0.02f64.ln()).abs() < 1e-14);
    Ok(())
}

#[test]
fn vanishing_decision_noise_is_a_step() -> Result<()> {
    let step = Parameters::new(4.0, 11.0)?;
    for scale in [1e-6, 1e-14, 1e-300, -0.0] {
        let smooth = step.with_decision_noise(scale)?.p_different(3.0, 14.0)?;
        assert_abs_diff_eq!(smooth, step.p_different(3.0, 14.0)?, epsilon = 1e-12);
    }
    Ok(())
}

#[test]
fn bad_input_is_named() {
    let message = |trials: Result<Trials>| trials.expect_err("bad input").to_string();
    for delay in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let message = message(Trials::new([1.0, delay], [0.0; 2], [true; 2]));
        assert!(message.starts_with("delay") && message.contains("index 1"));
    }
    assert!(message(Trials::new([1.0], [-1.0], [true])).starts_with("distance"));
    assert!(message(Trials::new([], [], [])).contains("number of trials"));
    assert!(message(Trials::new([1.0], [], [true])).contains("[1, 0, 1]"));
    assert!(Parameters::new(0.0, 1.0).is_err() && Parameters::new(1.0, f64::NAN).is_err());
    assert!(Variant::numbered(0).is_err() && Variant::numbered(7).is_err());
}
