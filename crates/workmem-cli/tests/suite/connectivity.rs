use std::fs::File;
use std::path::Path;

use approx::assert_abs_diff_eq;
use tempfile::TempDir;
use workmem::Seed;
use workmem::io::{read_npy, write_npy};
use workmem::ndarray::{Array3, ArrayD, s};

use crate::{assert_fails, json};

/// Channel 1 is channel 0 one sample later, plus as much noise: Granger is ln 2, coherence √½.
fn lag_pair(alter: impl FnOnce(&mut Array3<f64>)) -> TempDir {
    let mut random = Seed::new(1).stream(0);
    let mut data = Array3::from_shape_simple_fn((100, 2, 500), || random.normal());
    let (leader, mut follower) = data.multi_slice_mut((s![.., 0, ..499], s![.., 1, 1..]));
    follower += &leader;
    alter(&mut data);
    let folder = tempfile::tempdir().unwrap();
    write_npy(folder.path().join("x.npy"), data.view()).unwrap();
    folder
}

pub(crate) fn member(folder: &Path, name: &str) -> ArrayD<f64> {
    let mut archive = zip::ZipArchive::new(File::open(folder.join("x.npz")).unwrap()).unwrap();
    archive.extract(folder).unwrap();
    read_npy(folder.join(format!("{name}.npy"))).unwrap()
}

#[test]
fn values_are_source_by_target_by_frequency() {
    let folder = lag_pair(|_| {});
    let mean = |options: &str, source: usize, target: usize| {
        json(folder.path(), &format!("connectivity x.npy --rate 200 --out x.npz {options}"));
        member(folder.path(), "values").slice(s![source, target, ..]).mean().unwrap()
    };
    assert_abs_diff_eq!(mean("--measure coherence", 0, 1), 0.5_f64.sqrt(), epsilon = 0.02);
    let granger = "--measure granger --taper dpss:3 --segment 0.5 --overlap 0 --fmin 10 --fmax 40";
    assert_abs_diff_eq!(mean(granger, 0, 1), 2_f64.ln(), epsilon = 0.03);
    assert!(mean(granger, 1, 0) < 0.01);
    let expected = (5..=20).map(|bin| 2.0 * f64::from(bin));
    assert!(member(folder.path(), "frequencies").into_iter().eq(expected));
}

#[test]
fn wavelets_add_a_time_axis_and_its_mask() {
    let folder = lag_pair(|_| {});
    let command = "connectivity x.npy --rate 200 --out x.npz --measure granger --wavelet 5";
    let (report, _) = json(folder.path(), &format!("{command} --fmin 10 --fmax 40"));
    assert!(report["warnings"][0].as_str().unwrap().contains("up to 3 Hz"));
    let [values, times, mask] =
        ["values", "times", "edge_mask"].map(|name| member(folder.path(), name));
    assert_eq!(values.shape(), [2, 2, 31, 250]);
    assert_eq!((times[[100]], mask[[0, 0]], mask[[0, 100]]), (1.0, 1.0, 0.0));
    assert_abs_diff_eq!(
        values.slice(s![0, 1, .., 50..200]).mean().unwrap(),
        2_f64.ln(),
        epsilon = 0.05
    );
    assert!(values.slice(s![1, 0, .., 50..200]).mean().unwrap() < 0.02);
}

#[test]
fn sliding_windows_follow_the_measure_and_wavelets_say_that_peaks_move() {
    let folder = lag_pair(|_| {});
    let command = "connectivity x.npy --rate 200 --out x.npz --measure granger --fmin 10 --fmax 40";
    assert!(
        json(folder.path(), &format!("{command} --wavelet 3"))
            .1
            .contains("move them; compare with --sliding")
    );
    assert_eq!(json(folder.path(), &format!("{command} --sliding 0.3 --taper dpss:2")).1, "");
    let values = member(folder.path(), "values");
    assert_abs_diff_eq!(
        values.slice(s![0, 1, .., 50..200]).mean().unwrap(),
        2_f64.ln(),
        epsilon = 0.07
    );
}

#[test]
fn prewhitening_can_be_turned_off() {
    let folder = lag_pair(|data| {
        for _ in 0..3 {
            data.accumulate_axis_inplace(workmem::ndarray::Axis(2), |earlier, value| {
                *value += 0.9 * earlier
            });
        }
    });
    let mean = |flag: &str| {
        json(
            folder.path(),
            &format!(
                "connectivity x.npy --rate 200 --out x.npz --measure granger --taper dpss:2 {flag}"
            ),
        );
        member(folder.path(), "values").slice(s![0, 1, 15..30]).mean().unwrap()
    };
    assert_abs_diff_eq!(mean(""), 2_f64.ln(), epsilon = 0.07);
    assert!(mean("--no-prewhitening") < 0.3);
}

#[test]
fn a_gap_in_the_reference_is_not_blamed_on_a_chosen_channel() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Seed::new(1).stream(0));
    let mut data = Array3::from_shape_simple_fn((5, 4, 500), || random.normal());
    data[[2, 3, 100]] = f64::NAN;
    write_npy(folder.path().join("x.npy"), data.view()).unwrap();
    let command =
        "connectivity x.npy --rate 200 --out x.npz --measure plv --channels 0,1 --reference";
    assert_fails(
        folder.path(),
        &format!("{command} average"),
        &["of the reference", "0.5 s of trial 2"],
    );
    json(folder.path(), &format!("{command} 0,1,2"));
}

#[test]
fn surrogates_add_a_seeded_p_on_the_axes_of_the_values() {
    let folder = lag_pair(|_| {});
    let p = |options: &str| {
        let command =
            format!("connectivity x.npy --rate 200 --out x.npz --surrogates 19 {options}");
        let scheme = if options.contains("plv") { "shuffled_trials" } else { "reversals" };
        assert_eq!(json(folder.path(), &command).0["surrogates"]["scheme"], scheme);
        assert_eq!(member(folder.path(), "p").shape(), member(folder.path(), "values").shape());
        member(folder.path(), "p")
    };
    let reversed = p("--measure time-reversed-granger --segment 0.2");
    let values = member(folder.path(), "values");
    assert!(values[[0, 1, 5]] > 1.0 && values[[1, 0, 5]] == -values[[0, 1, 5]]);
    assert_eq!((reversed[[0, 1, 5]], reversed[[1, 0, 5]]), (0.05, 0.05));
    assert_eq!(p("--measure psi --threads 1"), p("--measure psi"));
    assert_ne!(p("--measure psi --seed 1"), p("--measure psi"));
    assert_eq!(p("--measure plv --sliding 0.2 --fmin 20 --fmax 21")[[0, 1, 0, 100]], 0.05);
}

#[test]
fn bad_input_is_named_and_writes_nothing() {
    let folder = lag_pair(|_| {});
    let command = "connectivity x.npy --out x.npz --measure";
    for (options, words) in [
        ("wpli", &["x.npy", "--rate"][..]),
        ("wpli --rate 200 --wavelet 0", &["--wavelet"]),
        ("wpli --rate 200 --wavelet 5 --segment 1", &["--wavelet", "--segment"]),
        ("wpli --rate 200 --wavelet 5 --sliding 1", &["--wavelet", "--sliding"]),
        ("wpli --rate 200 --notch 100", &["--notch", "Nyquist"]),
        ("wpli --rate 200 --reference 0", &["--reference", "flat"]),
        ("wpli --rate 200 --reference 7", &["--reference", "7"]),
        ("wpli --rate 200 --surrogates 0", &["--surrogates"]),
        ("magic --rate 200", &["magic", "coherence"]),
        ("wpli --rate -1", &["sampling rate"]),
        ("wpli --rate 200 --taper dpss", &["dpss:4"]),
        ("wpli --rate 200 --fmax 150", &["Nyquist"]),
        ("wpli --rate 200 --overlap 1", &["overlap"]),
        ("wpli --rate 200 --segment 9", &["x.npy", "500"]),
    ] {
        assert_fails(folder.path(), &format!("{command} {options}"), words);
    }
    assert!(!folder.path().join("x.npz").exists());
    assert_fails(folder.path(), "connectivity x.npy --out ./x.npy --measure plv", &["replace"]);
    let with_nan = lag_pair(|data| data[[7, 1, 30]] = f64::NAN);
    assert_fails(with_nan.path(), &format!("{command} plv --rate 200"), &["trial 7", "channel 1"]);
}
