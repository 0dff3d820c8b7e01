use workmem_fixtures::{Fixture, assert_close, assert_refused};
use workmem_signal::covariance::{BandCovariance, TangentSpace};
use workmem_signal::electome::{Bands, Electome, Montage, Quantity};
use workmem_signal::ndarray::{Array2, Array3, Axis, Ix2, Ix3, array, s};
use workmem_signal::preprocess::LocalDetrend;
use workmem_signal::{Band, Epochs, Progress, Recording, Result, Seed};

fn noise(shape: [usize; 3]) -> Array3<f64> {
    let mut random = Seed::new(2).stream(0);
    Array3::from_shape_simple_fn(shape, || random.normal())
}

fn matrices(data: &Array3<f64>, rate: f64, [low, high]: [f64; 2]) -> Result<Array3<f64>> {
    BandCovariance::new(Band::new(low, high)?)
        .compute(&Epochs::new(data.view(), rate)?, &Progress::none())
}

fn vectors(matrices: &Array3<f64>) -> Result<Array2<f64>> {
    TangentSpace::at_mean(matrices.view())?.vectors(matrices.view())
}

#[test]
fn matrices_and_vectors_match_scipy() -> Result<()> {
    let fixture = Fixture::load("covariance");
    let found = matrices(&fixture.array::<Ix3>("signals"), 32.0, [4.0, 9.0])?;
    assert_close(&found, &fixture.array::<Ix3>("matrices"), 1e-12, 0.0);
    assert_close(&vectors(&found)?, &fixture.array::<Ix2>("vectors"), 1e-11, 0.0);
    Ok(())
}

/// Channels are transformed in batches of eight, but the last few and those of a pair one by one.
#[test]
fn many_channels_give_the_entries_that_each_pair_gives_alone() -> Result<()> {
    for (channels, rate) in [(9, 160.0), (14, 100.0), (8, 101.0)] {
        let data = noise([2, channels, 333]) + 5.0;
        let all = matrices(&data, rate, [7.0, 50.0])?;
        for pair in TangentSpace::entries(channels) {
            let alone = matrices(&data.select(Axis(1), &pair), rate, [7.0, 50.0])?;
            assert_close(&all.select(Axis(1), &pair).select(Axis(2), &pair), &alone, 1e-13, 0.0);
        }
    }
    Ok(())
}

#[test]
fn white_noise_has_its_share_of_the_variance_at_any_rate_and_length() -> Result<()> {
    for (rate, samples) in [(100.0, 137), (250.0, 100), (499.998, 700), (500.002, 500)] {
        let found = matrices(&noise([400, 1, samples]), rate, [20.0, 39.0])?;
        assert_close(&[found.sum() / 400.0], &[20.0 / (rate / 2.0)], 0.0, 0.04);
    }
    Ok(())
}

#[test]
fn neither_the_unit_nor_a_lost_rank_nor_one_artefact_spoils_the_vectors() -> Result<()> {
    let data = noise([30, 6, 200]);
    let of = |data: &Array3<f64>| vectors(&matrices(data, 100.0, [5.0, 30.0])?);
    let plain = of(&data)?;
    assert_close(&of(&(&data * 1e-13))?, &plain, 1e-10, 0.0);

    let referenced = &data - &(data.sum_axis(Axis(1)).insert_axis(Axis(1)) / 6.0);
    assert_close(&of(&referenced.mapv(|own| f64::from(own as f32)))?, &of(&referenced)?, 1e-5, 0.0);

    let mut spoiled = data.clone();
    spoiled.index_axis_mut(Axis(0), 0).mapv_inplace(|own| 1e3 * own);
    assert_close(of(&spoiled)?.slice(s![1.., ..]), plain.slice(s![1.., ..]), 0.12, 0.0);
    Ok(())
}

#[test]
fn the_electome_gives_each_kept_trials_matrices_in_the_order_of_its_montage() -> Result<()> {
    let data = noise([1, 3, 900]).remove_axis(Axis(0));
    let bands = Bands::custom([("slow", Band::new(4.0, 9.0)?), ("fast", Band::new(10.0, 30.0)?)])?;
    let electome = Electome::new(bands, ["cue", "delay"])?.with_measures([Quantity::Covariance])?;
    let windows = array![[[8.0, 9.5], [1.0, 2.0]], [[3.0, 4.0], [4.0, 6.5]]];
    let montage = Montage::new([("B", vec![0]), ("A", vec![2, 1])])?;
    let table = electome.compute(
        &Recording::new(data.view(), 100.0)?,
        &montage,
        windows.view(),
        &Progress::none(),
    )?;
    let phase = data.select(Axis(0), &[2, 1, 0]).slice_move(s![.., 400..650]);
    let phase = LocalDetrend::strahnen().apply(phase.view(), 100.0)?.insert_axis(Axis(0));
    let last = &table.covariances[3];
    assert_eq!((&*last.phase, &*last.band, &table.trials[..]), ("delay", "fast", &[1][..]));
    assert_close(&last.matrices, &matrices(&phase, 100.0, [10.0, 30.0])?, 1e-13, 0.0);
    Ok(())
}

#[test]
fn bad_input_is_refused() -> Result<()> {
    let mut data = noise([2, 2, 100]);
    assert_refused(matrices(&data, 100.0, [40.0, 60.0]), &["Nyquist"]);
    assert_refused(matrices(&data, 1000.0, [1.0, 4.0]), &["100 samples", "250"]);
    assert_refused(matrices(&(&data * 1e200), 100.0, [4.0, 8.0]), &["larger unit"]);
    data[[1, 0, 5]] = f64::NAN;
    assert_refused(matrices(&data, 100.0, [4.0, 8.0]), &["trial 1", "NaN"]);
    for odd in
        [[[0.0, 0.0], [0.0, 0.0]], [[1.0, 0.5], [0.0, 1.0]], [[1.0, f64::NAN], [f64::NAN, 1.0]]]
    {
        assert_refused(vectors(&Array3::from(vec![odd])), &["trial 0", "symmetric"]);
    }
    let space = TangentSpace::at_mean(array![[[1.0, 0.0], [0.0, 1.0]]].view())?;
    assert_refused(space.vectors(array![[[1.0, 3.0], [3.0, 1.0]]].view()), &["a covariance"]);
    assert_refused(space.vectors(array![[[1.0]]].view()), &["2 × 2"]);
    Ok(())
}
