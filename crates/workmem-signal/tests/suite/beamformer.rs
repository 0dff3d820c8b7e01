use approx::assert_abs_diff_eq;
use workmem_fixtures::{Fixture, assert_refused, zip_equal};
use workmem_signal::beamformer::{Beamformer, Gain, Lcmv, LeadField, covariance};
use workmem_signal::ndarray::{Array2, Array3, Axis, Ix2, Ix3, array};
use workmem_signal::num_complex::Complex64;
use workmem_signal::time_frequency::{Morlet, Sliding};
use workmem_signal::{Epochs, Progress, Seed};

fn noise(seed: u64, shape: [usize; 3]) -> Array3<f64> {
    let mut random = Seed::new(seed).stream(0);
    Array3::from_shape_simple_fn(shape, || random.normal())
}

/// 40 radial magnetometers over a sphere, and 300 sources inside it.
fn sphere() -> Array3<f64> {
    let points = |seed, count, radius: f64| {
        let mut points = noise(seed, [1, count, 3]).remove_axis(Axis(0));
        points.outer_iter_mut().for_each(|mut point| point *= radius / point.dot(&point).sqrt());
        points
    };
    let (sources, sensors) = (points(1, 300, 0.07), points(2, 40, 0.11));
    Array3::from_shape_fn((300, 40, 3), |(source, sensor, axis)| {
        let (p, r) = (sources.row(source), sensors.row(sensor));
        let (i, j, apart) = ((axis + 1) % 3, (axis + 2) % 3, &r - &p);
        (p[i] * r[j] - p[j] * r[i]) / apart.dot(&apart).powf(1.5)
    })
}

/// A dipole at source 200, in sensor noise.
fn dipole() -> (Epochs<'static>, Array3<f64>) {
    let field = sphere().index_axis(Axis(0), 200).dot(&array![1.0, -2.0, 0.5]);
    let moment = noise(3, [10, 1, 200]);
    let data = &moment * &field.insert_axis(Axis(1)) + noise(4, [10, 40, 200]);
    (Epochs::new(data, 400.0).unwrap(), moment)
}

fn fitted(epochs: &Epochs<'_>) -> Beamformer {
    let lead_field = LeadField::new(sphere()).unwrap();
    Lcmv::monov().fit(&lead_field, covariance(epochs).unwrap().view()).unwrap()
}

#[test]
fn weights_equal_mnes_in_any_unit() {
    let fixture = Fixture::load("beamformer");
    for unit in [1.0, 1e-15, 1e15] {
        let lead_field = LeadField::new(fixture.array::<Ix3>("lead_field") * unit).unwrap();
        let matrix = |key| fixture.array::<Ix2>(key) * unit * unit;
        for (name, gain) in [("unit", Gain::Unit), ("unit_noise", Gain::UnitNoise)] {
            let lcmv = Lcmv::new().with_gain(gain);
            let whitened = |data, noise| {
                lcmv.fit_whitened(&lead_field, matrix(data).view(), matrix(noise).view())
            };
            for (case, ours, rank) in [
                ("plain", lcmv.fit(&lead_field, matrix("data").view()), 14),
                ("whitened", whitened("data", "noise"), 14),
                ("reduced", whitened("reduced_data", "reduced_noise"), 12),
            ] {
                let ours = ours.unwrap();
                assert_eq!(ours.rank(), rank);
                let scale = if case == "plain" && gain == Gain::UnitNoise { 1.0 } else { unit };
                let theirs = fixture.array::<Ix2>(&format!("{case}_{name}")) / scale;
                for (ours, theirs) in zip_equal(ours.weights().outer_iter(), theirs.outer_iter()) {
                    let error = &ours * ours.dot(&theirs).signum() - theirs;
                    let error = (error.dot(&error) / theirs.dot(&theirs)).sqrt();
                    assert!(error < 1e-6, "{case} {name} {unit}: {error}");
                }
            }
        }
    }
}

#[test]
fn a_dipole_is_localized_also_after_a_loss_of_rank() {
    let (epochs, moment) = dipole();
    let referenced =
        &epochs.data() - &epochs.data().mean_axis(Axis(1)).unwrap().insert_axis(Axis(1));
    for (epochs, rank) in [(epochs, 40), (Epochs::new(referenced, 400.0).unwrap(), 39)] {
        let beamformer = fitted(&epochs);
        assert_eq!(beamformer.rank(), rank);
        let sources = beamformer.apply(epochs.data().index_axis(Axis(0), 0)).unwrap();
        let power = sources.map_axis(Axis(1), |signal| signal.dot(&signal));
        assert_eq!((0..300).max_by(|&a, &b| power[a].total_cmp(&power[b])), Some(200));
        let truth = moment.index_axis(Axis(0), 0).remove_axis(Axis(0));
        assert!(
            sources.row(200).dot(&truth).abs() > 0.99 * (power[200] * truth.dot(&truth)).sqrt()
        );
    }
}

#[test]
fn unit_gain_passes_a_dipole_with_any_number_of_orientations() {
    let data = covariance(&dipole().0).unwrap();
    for axes in 1..=3 {
        let gains = noise(5, [50, 40, axes]);
        let lead_field = LeadField::new(gains.view()).unwrap();
        let lcmv = Lcmv::new().with_gain(Gain::Unit).with_regularization(0.0).unwrap();
        let free = lcmv.fit(&lead_field, data.view()).unwrap();
        let planar = lcmv.with_two_directions().fit(&lead_field, data.view()).unwrap();
        for (source, field) in gains.outer_iter().enumerate() {
            let power = [&free, &planar].map(|beamformer| {
                let (weights, orientations) = (beamformer.weights(), beamformer.orientations());
                let filter = weights.row(source);
                assert_abs_diff_eq!(
                    filter.dot(&field.dot(&orientations.row(source))),
                    1.0,
                    epsilon = 1e-9
                );
                filter.dot(&data.dot(&filter))
            });
            assert_eq!(power[0] > power[1], axes == 3);
        }
    }
}

#[test]
fn covariance_equals_its_definition() {
    let data = noise(6, [11, 70, 9]) + 100.0;
    let ours = covariance(&Epochs::new(data.view(), 100.0).unwrap()).unwrap();
    let centered = &data - &data.mean_axis(Axis(2)).unwrap().insert_axis(Axis(2));
    for ((i, j), value) in ours.indexed_iter() {
        let products = &centered.index_axis(Axis(1), i) * &centered.index_axis(Axis(1), j);
        assert_abs_diff_eq!(*value, products.sum() / 88.0, epsilon = 1e-12);
    }
}

#[test]
fn region_power_is_the_mean_power_of_the_source_signals() {
    let (epochs, none) = (dipole().0, Progress::none());
    let beamformer = fitted(&epochs);
    let regions = [vec![200], Vec::from_iter(0..290), vec![7, 3]];
    let mut sources = Array3::zeros((10, 300, 200));
    for (mut out, trial) in sources.outer_iter_mut().zip(epochs.data().outer_iter()) {
        out.assign(&beamformer.apply(trial).unwrap());
    }
    let sources = Epochs::new(sources, 400.0).unwrap();
    let morlet = Morlet::new([20.0, 40.0], 5.0).unwrap().plan(200, 400.0).unwrap();
    let sliding = Sliding::monov_high().plan(200, 400.0).unwrap();
    for plan in [morlet, sliding] {
        let ours = beamformer.region_power(&epochs, &plan, &regions, &none).unwrap().values;
        let all = plan.power(&sources, &none).unwrap().values;
        for (ours, region) in zip_equal(ours.axis_iter(Axis(1)), &regions) {
            let naive = all.select(Axis(1), region).mean_axis(Axis(1)).unwrap();
            assert!((&ours / &naive).iter().all(|ratio| (ratio - 1.0).abs() < 1e-9));
        }
    }
}

#[test]
fn large_regions_keep_their_digits_also_when_the_filters_cancel_strong_interference() {
    let lead_field = LeadField::new(sphere()).unwrap();
    let regions = Vec::from_iter((0..7).map(|at| Vec::from_iter(30 * at..30 * at + 15 + 12 * at)));
    let plan = Morlet::new([20.0, 40.0], 5.0).unwrap().plan(200, 400.0).unwrap();
    let (lcmv, none) = (Lcmv::new().with_regularization(0.0).unwrap(), Progress::none());
    for amplitude in [0.0, 1e4] {
        let shared = &noise(5, [3, 1, 200]) * &noise(6, [1, 40, 1]) * amplitude;
        let epochs = Epochs::new(shared + noise(7, [3, 40, 200]), 400.0).unwrap();
        let beamformer = lcmv.fit(&lead_field, covariance(&epochs).unwrap().view()).unwrap();
        let ours = beamformer.region_power(&epochs, &plan, &regions, &none).unwrap().values;
        let singles = Vec::from_iter((0..300).map(|source| [source]));
        let all = beamformer.region_power(&epochs, &plan, &singles, &none).unwrap().values;
        for (ours, region) in zip_equal(ours.axis_iter(Axis(1)), &regions) {
            let naive = all.select(Axis(1), region).mean_axis(Axis(1)).unwrap();
            assert!(
                (&ours / &naive).iter().all(|ratio| (ratio - 1.0).abs() < 1e-10),
                "{amplitude}"
            );
        }
    }
}

#[test]
fn the_whole_inverse_gives_the_weights_of_the_eigenbasis() {
    let matrix = covariance(&dipole().0).unwrap();
    for gains in [sphere(), noise(8, [130, 40, 3]), noise(8, [5, 40, 2]), noise(8, [5, 40, 1])] {
        let lead_field = LeadField::new(gains).unwrap();
        let unit_gain = Lcmv::new().with_gain(Gain::Unit);
        for lcmv in [Lcmv::new(), Lcmv::new().with_two_directions(), unit_gain] {
            let whole = lcmv.fit(&lead_field, matrix.view()).unwrap();
            // A set rank always goes through the eigenbasis.
            let other = lcmv.with_rank(40).unwrap().fit(&lead_field, matrix.view()).unwrap();
            assert_eq!(whole.rank(), 40);
            for (ours, theirs) in
                [(whole.weights(), other.weights()), (whole.orientations(), other.orientations())]
            {
                for (ours, theirs) in zip_equal(ours.rows(), theirs.rows()) {
                    let error = &ours - &theirs;
                    assert!(error.dot(&error).sqrt() < 1e-9 * theirs.dot(&theirs).sqrt());
                }
            }
        }
    }
}

#[test]
fn an_orientation_on_a_diagonal_has_one_sign() {
    // Each source is seen only along (1, -1), as symmetry makes it on a regular grid.
    let lead_field = LeadField::new(&noise(9, [200, 40, 1]) * &array![1.0, -1.0]).unwrap();
    let fit = Lcmv::new().fit(&lead_field, covariance(&dipole().0).unwrap().view()).unwrap();
    assert!(fit.orientations().column(0).iter().all(|first| (first - 0.5_f64.sqrt()).abs() < 1e-9));
}

#[test]
fn orientations_that_rounding_would_decide_are_refused_and_either_remedy_helps() {
    // The average reference takes one dimension, and 16-bit samples put a trace of it back.
    let data = noise(10, [2, 32, 1000]);
    let stored =
        ((&data - &data.mean_axis(Axis(1)).unwrap().insert_axis(Axis(1))) * 8000.0).round();
    let matrix = covariance(&Epochs::new(stored, 400.0).unwrap()).unwrap();
    let lead_field = LeadField::new(noise(11, [60, 32, 3])).unwrap();
    let unregularized = Lcmv::new().with_regularization(0.0).unwrap();
    assert_refused(unregularized.fit(&lead_field, matrix.view()), &["orientation", "`with_rank`"]);
    for (lcmv, rank) in [(Lcmv::new(), 32), (unregularized.with_rank(31).unwrap(), 31)] {
        assert_eq!(lcmv.fit(&lead_field, matrix.view()).unwrap().rank(), rank);
    }
}

#[test]
fn complex_coefficients_are_weighted_sums() {
    let (beamformer, parts) = (fitted(&dipole().0), noise(7, [40, 5, 2]));
    let sensors = parts.map_axis(Axis(2), |part| Complex64::new(part[0], part[1]));
    let naive = beamformer.weights().mapv(Complex64::from).dot(&sensors);
    let error = beamformer.apply_complex(sensors.view()).unwrap() - naive;
    assert!(error.iter().all(|error| error.norm() < 1e-12));
}

#[test]
fn aligned_neighbors_agree_and_the_weakest_link_gives_way() {
    let gains = array![[1.0, 0.0], [-1.0, -1.5], [-0.1, 1.0], [-1.0, 0.0]].insert_axis(Axis(2));
    let lead_field = LeadField::new(gains).unwrap();
    let beamformer = Lcmv::new().fit(&lead_field, Array2::eye(2).view()).unwrap();
    let aligned = beamformer.clone().with_aligned_signs(&[[0, 2], [0, 1], [1, 2]]).unwrap();
    let signs = array![[1.0], [-1.0], [1.0], [1.0]];
    assert_eq!(aligned.orientations(), signs);
    assert_eq!(aligned.weights(), &beamformer.weights() * &signs);
}

#[test]
fn bad_input_is_refused() {
    let (epochs, none) = (dipole().0, Progress::none());
    assert_refused(LeadField::new(Array3::zeros((2, 3, 4))), &["orientations"]);
    assert_refused(LeadField::new(Array3::zeros((0, 3, 3))), &["empty"]);
    assert_refused(LeadField::new(sphere() * f64::NAN), &["source 0"]);
    assert_refused(Lcmv::new().with_regularization(f64::NAN), &["regularisation"]);
    assert_refused(Lcmv::new().with_rank(0), &["rank"]);

    let (lead_field, eye) = (LeadField::new(sphere()).unwrap(), Array2::eye(40));
    let altered = |cells: &[[usize; 2]], value| {
        let mut matrix = eye.clone();
        cells.iter().for_each(|&cell| matrix[cell] = value);
        Lcmv::new().fit(&lead_field, matrix.view())
    };
    assert_refused(altered(&[[1, 2]], f64::NAN), &["finite"]);
    assert_refused(altered(&[[1, 2]], 0.5), &["symmetric"]);
    assert_refused(altered(&[[1, 2], [2, 1]], 3.0), &["semidefinite"]);
    assert_refused(altered(&[[3, 3]], 0.0), &["channel 3", "flat"]);
    assert_refused(altered(&[[3, 3]], 1e-16), &["channel 3", "rescale"]);
    assert_refused(Lcmv::new().fit(&lead_field, Array2::eye(3).view()), &["40 × 40"]);
    assert_refused(Lcmv::new().with_rank(41).unwrap().fit(&lead_field, eye.view()), &["at most"]);
    let ones = Array2::ones((40, 40));
    assert_refused(Lcmv::new().fit_whitened(&lead_field, eye.view(), ones.view()), &["rank"]);
    let mut silent = sphere();
    silent.index_axis_mut(Axis(0), 150).fill(0.0);
    assert_refused(Lcmv::new().fit(&LeadField::new(silent).unwrap(), eye.view()), &["source 150"]);

    let beamformer = fitted(&epochs);
    let plan = |rate| Morlet::new([20.0], 5.0).unwrap().plan(200, rate).unwrap();
    let power =
        |rate, region: &[usize]| beamformer.region_power(&epochs, &plan(rate), &[region], &none);
    assert_refused(power(400.0, &[]), &["empty"]);
    assert_refused(power(400.0, &[1, 2, 1]), &["repeats"]);
    assert_refused(power(400.0, &[300]), &["below 300"]);
    assert_refused(power(100.0, &[0]), &["sampling rate"]);
    assert_refused(beamformer.apply(Array2::zeros((3, 3)).view()), &["40 sensors"]);
    assert_refused(beamformer.apply((ones * f64::NAN).view()), &["NaN"]);
    assert_refused(beamformer.with_aligned_signs(&[[0, 300]]), &["below 300"]);
}

#[test]
fn fewer_samples_than_sensors_are_refused() {
    let epochs = Epochs::new(crate::spectral::white((1, 30, 10), 1), 100.0).unwrap();
    workmem_fixtures::assert_refused(covariance(&epochs), &["10 samples", "30 channels", "31"]);
}
