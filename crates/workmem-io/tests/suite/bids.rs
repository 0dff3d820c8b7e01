use std::path::Path;

use workmem_fixtures::assert_refused;
use workmem_io::bids::recordings;

fn write(root: &Path, files: &[(&str, &str)]) {
    for (path, text) in files {
        std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        std::fs::write(root.join(path), text).unwrap();
    }
}

#[test]
fn sidecars_follow_the_inheritance_principle() {
    let root = tempfile::tempdir().unwrap();
    write(
        root.path(),
        &[
            ("participants.tsv", "participant_id\tgroup\nsub-1\tPatient\nsub-10\tn/a\n"),
            ("ieeg.json", r#"{ "PowerLineFrequency": 50, "SamplingFrequency": "512 Hz" }"#),
            ("task-a_events.tsv", "onset\n1\n"),
            ("task-b_ieeg.json", r#"{ "PowerLineFrequency": 16.7 }"#),
            ("derivatives/sub-1/ieeg/sub-1_task-a_ieeg.edf", ""),
            ("sub-1/sub-1_channels.tsv", "name\ttype\tstatus\nA1\tSEEG\tbad\nEKG\tECG\tgood\n"),
            ("sub-1/ses-x/ieeg/sub-1_ses-x_task-a_run-10_ieeg.edf", ""),
            ("sub-1/ses-x/ieeg/sub-1_ses-x_task-a_run-02_ieeg.vhdr", ""),
            ("sub-1/ses-x/ieeg/sub-1_ses-x_task-a_run-02_ieeg.vmrk", ""),
            ("sub-1/ses-x/ieeg/sub-1_ses-x_task-a_run-2_events.tsv", "onset\n2\n"),
            (
                "sub-1/ses-x/ieeg/sub-1_ses-x_task-a_run-02_ieeg.json",
                r#"{ "PowerLineFrequency": 60 }"#,
            ),
            ("sub-10/ieeg/sub-10_task-a_ieeg.mefd/part", ""),
            ("sub-10/ieeg/sub-10_task-a_ieeg.json", r#"{ "PowerLineFrequency": "n/a" }"#),
        ],
    );
    let found = recordings(root.path()).unwrap();
    let all = Vec::from_iter(found.iter().map(|own| own.sidecars().unwrap()));
    assert_eq!(Vec::from_iter(found.iter().map(|own| own.is_readable)), [true, true, false]);
    let hertz = Vec::from_iter(all.iter().map(|own| (own.line_frequency, own.rate.unwrap())));
    assert_eq!(hertz, [(Some(60.0), 512.0), (Some(50.0), 512.0), (None, 512.0)]);
    let is_general = |at: usize| all[at].events.as_ref().unwrap().ends_with("task-a_events.tsv");
    assert_eq!([0, 1, 2].map(is_general), [false, true, true]);
    let channels =
        Vec::from_iter(all[1].channels.iter().map(|own| (&*own.name, own.is_brain, own.is_bad)));
    assert_eq!(
        (channels, all[2].channels.len()),
        (vec![("A1", true, true), ("EKG", false, false)], 0)
    );
    assert_eq!([0, 2].map(|at| all[at].participant["group"].as_deref()), [Some("Patient"), None]);

    let part = recordings(root.path().join("sub-1/ses-x")).unwrap();
    assert_eq!((part.len(), part[1].sidecars().unwrap().line_frequency), (2, Some(50.0)));
    write(root.path(), &[("sub-1/sub-1_channels.tsv", "name\tstatus\nA1\tnoisy\n")]);
    assert_refused(found[0].sidecars(), &["row 2", "\"noisy\"", "good, bad or n/a"]);
    write(root.path(), &[("run-10_events.tsv", "onset\n3\n")]);
    assert_refused(found[1].sidecars(), &["run-10_events.tsv", "remove one"]);
}
