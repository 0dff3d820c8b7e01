use workmem_behavior::memory::{Design, Fitter, Parameter, Parameters, Recovery, Variant};
use workmem_core::{Progress, Seed};

fn recover(blocks: usize, truths: &[Parameters], variant: usize) -> Recovery {
    let design = Design::monov(blocks, Seed::new(1)).unwrap();
    let fitter = Fitter::new(Variant::ALL[variant - 1]);
    design.recover(truths, &fitter, Seed::new(2), &Progress::none()).unwrap()
}

#[test]
fn freeing_decision_noise_widens_memory_noise_and_threshold() {
    let plain = Parameters::new(4.2856, 11.137).unwrap();
    let fixed = recover(3, &[plain; 100], 1);
    let freed = recover(3, &[plain.with_decision_noise(3.0802).unwrap(); 100], 4);
    for parameter in [Parameter::MemoryNoise, Parameter::Threshold] {
        let [narrow, wide] = [&fixed, &freed].map(|recovery| recovery.summary(parameter).unwrap());
        assert!(wide.rmse > 1.2 * narrow.rmse, "{narrow:?} {wide:?}");
        assert!(narrow.bias.abs() < 0.4 * narrow.rmse && narrow.correlation.is_none());
        let width = narrow.error_range[1] - narrow.error_range[0];
        assert!((3.0..5.0).contains(&(width / narrow.rmse)), "{narrow:?}");
    }
}

#[test]
fn a_longer_design_tells_subjects_apart_better() {
    let subject = |index| Parameters::new(2.0 + f64::from(index) / 8.0, 11.0).unwrap();
    let truths: Vec<_> = (0..40).map(subject).collect();
    let [short, long] =
        [2, 32].map(|blocks| recover(blocks, &truths, 1).summary(Parameter::MemoryNoise).unwrap());
    assert!((2.5..6.5).contains(&(short.rmse / long.rmse)), "{short:?} {long:?}");
    assert!(long.correlation > Some(0.98) && short.correlation < long.correlation);
}
