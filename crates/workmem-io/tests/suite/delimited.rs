use workmem_fixtures::assert_refused;
use workmem_io::{Source, Warning, open};

use crate::{damaged, file_holding};

fn value(channel: usize, row: usize) -> f64 {
    ((row * 37 + channel * 11) % 101) as f64 / 8.0 - 6.0
}

/// 600 rows of a time, two channels and a marker.
fn text(time: impl Fn(usize) -> String) -> String {
    let marker = |row: usize| [0, 7, 0, 0][row / 50 % 4] * usize::from(row < 400);
    let row =
        |row| format!("{},{:.3},{:.3},{}\n", time(row), value(0, row), value(1, row), marker(row));
    format!("time,C3 (µV),T7,marker\n{}", String::from_iter((0..600).map(row)))
}

fn at_256_hertz() -> String {
    text(|row| format!("{:.3}", row as f64 / 256.0))
}

fn opened(bytes: impl AsRef<[u8]>) -> Source {
    open(file_holding(bytes).path()).unwrap()
}

fn notes(source: &Source) -> String {
    Vec::from_iter(source.warnings().iter().map(Warning::to_string)).join("\n")
}

#[track_caller]
fn assert_has_the_samples(source: Source) {
    let recording = source.recording().unwrap();
    assert_eq!(recording.data().dim(), (2, 600));
    assert!(
        recording.data().indexed_iter().all(|((channel, row), &own)| own == value(channel, row))
    );
}

#[test]
fn signals_read_alike_however_they_are_saved() {
    let plain = at_256_hertz();
    let indexed = |(row, line): (usize, &str)| {
        format!("{},{line}\n", row.checked_sub(1).map_or(String::new(), |n| n.to_string()))
    };
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let texts = [
        plain.clone(),
        plain.replace(',', ";").replace('.', ",").replace('\n', "\r\n"),
        plain.replace(" (µV)", "[µV]").replace(',', "  ").replace('.', ","),
        plain
            .replace(',', "\t")
            .replace('\n', "\r")
            .replace("time", "TIME")
            .replace("marker", "Event Id"),
        format!("\u{feff}Exported today\n\n{},,,\n,,,\n", plain),
        format!("# {}", plain.replace('\n', ",\n")),
        format!("sep=|\n{}", plain.replace(',', "|")),
        plain.replace(" (µV),T7,marker", ",T7,marker\ns,µV,µV,"),
        String::from_iter(plain.lines().enumerate().map(indexed)),
        text(|row| format!("{}", row as f64 * 1000.0 / 256.0)).replace("time", "time_ms"),
    ];
    let legacy = Vec::from_iter(plain.chars().map(|letter| letter as u8));
    for bytes in texts.map(String::into_bytes).into_iter().chain([wide(&plain), legacy]) {
        let (source, start) = (opened(&bytes), String::from_utf8_lossy(&bytes[..60]));
        let channels = Vec::from_iter(source.channels().iter().map(|own| (&*own.name, own.rate)));
        assert_eq!(channels, [("C3", Some(256.0)), ("T7", Some(256.0))], "{start}");
        let events = Vec::from_iter(
            source.events().iter().map(|own| (&*own.label, own.onset * 256.0, own.duration)),
        );
        assert_eq!(events, [50.0, 250.0].map(|at| ("7", at, Some(50.0 / 256.0))), "{start}");
        assert_eq!(source.channels()[0].unit, "µV");
        assert_has_the_samples(source);
    }
}

#[test]
fn bare_arrays_read_either_way_round() {
    let line = |values: Vec<f64>| {
        Vec::from_iter(values.iter().map(|own| format!("{own:e}"))).join(" ") + "\n"
    };
    let by_sample = String::from_iter((0..600).map(|row| line(vec![value(0, row), value(1, row)])));
    let by_channel =
        String::from_iter((0..2).map(|own| line((0..600).map(|row| value(own, row)).collect())));
    for text in [format!("0 1\n{by_sample}"), by_sample, by_channel] {
        assert_has_the_samples(opened(text).with_rate(100.0));
    }
}

#[test]
fn channels_in_rows_keep_their_names_and_their_time() {
    let row = |name: &str, cell: &dyn Fn(usize) -> f64| {
        format!("{name}\t{}\n", String::from_iter((0..600).map(|at| format!("{}\t", cell(at)))))
    };
    let text = row("Time", &|at| 4.0 * at as f64)
        + &row("Fz", &|at| value(0, at))
        + &row("Pz", &|at| value(1, at));
    let source = opened(text + &row("DIN", &|at| f64::from(at == 250)));
    assert_eq!(
        (source.rate(), source.channel_index("Pz").unwrap(), source.events()[0].onset),
        (Some(250.0), 1, 1.0)
    );
    assert_has_the_samples(source);
}

#[test]
fn codes_under_any_name_are_no_signal() {
    for name in ["StimulusCode", "y"] {
        let source = opened(at_256_hertz().replace("marker", name));
        assert_eq!((source.events().len(), &*source.events()[0].label), (2, "7"));
        assert_has_the_samples(source);
    }
}

#[test]
fn lost_rows_become_a_gap_that_keeps_the_later_times() {
    let whole = at_256_hertz();
    let lines = whole.lines().enumerate().filter(|(line, _)| !(201..=220).contains(line));
    let source = opened(Vec::from_iter(lines.map(|own| own.1)).join("\n"));
    assert!(notes(&source).contains("1 gap(s)") && source.events()[1].onset == 250.0 / 256.0);
    let recording = source.recording().unwrap();
    let missing = Vec::from_iter((0..600).filter(|&row| recording.data()[[0, row]].is_nan()));
    assert_eq!((missing, recording.data()[[1, 599]]), (Vec::from_iter(200..220), value(1, 599)));
}

#[test]
fn missing_first_rows_keep_their_place() {
    for missing in [",", "NaN,NaN", "NA,NA"] {
        let text = format!("A,B\n{missing}\n{missing}\n{}", "1.5,2.5\n".repeat(20));
        let recording = opened(text).with_rate(10.0).recording().unwrap();
        assert!(
            recording.channel_names() == ["A", "B"] && recording.data().ncols() == 22,
            "{missing}"
        );
    }
}

#[test]
fn the_rate_is_taken_from_times_only_where_they_tell_it() {
    let packets = opened(text(|row| format!("{:.4}", 1.7e9 + (row / 12 * 12) as f64 / 250.0)));
    assert!(
        (packets.rate().unwrap() / 250.0 - 1.0).abs() < 0.002 && notes(&packets).contains("stray")
    );
    let coarse = opened(text(|row| format!("{:.3}", row as f64 / 800.0)).replace("time", ""));
    assert!(coarse.rate() == Some(800.0) && coarse.channels()[0].samples == 600);
    let repeating =
        opened(text(|row| format!("{:.2}", row as f64 / 250.0)).replace("time", "Zeit"));
    assert_eq!((repeating.rate(), repeating.channels().len()), (Some(250.0), 2));
    assert_eq!(opened(text(|row| (7e5 + row as f64 / 250.0 / 86_400.0).to_string())).rate(), None);
    let guessed = opened(text(|row| (4 * row + 400).to_string()));
    assert!(guessed.rate() == Some(250.0) && notes(&guessed).contains("milliseconds"));
    assert_eq!((&*guessed.events()[0].label, guessed.events()[0].onset), ("time zero", -0.4));
    for source in
        [opened(text(|row| row.to_string())), opened(text(|row| format!("{}", row as f64 / 10.0)))]
    {
        assert_eq!(source.rate(), None);
        assert_eq!(source.with_rate(500.0).events()[0].onset, 0.1);
    }
    assert_eq!(opened(at_256_hertz()).with_rate(500.0).events()[0].onset, 0.1);
    assert_eq!(opened(at_256_hertz().replace("T7", "MS")).channels().len(), 2);
}

#[test]
fn faults_are_named_and_damage_never_panics() {
    let plain = at_256_hertz();
    for (text, words) in [
        (plain.replace("\n1.000,", "\n1.000,x"), &["row 258", "\"C3\""][..]),
        (plain.replace("\n0.000,", "\n#N/V!,"), &["row 2", "\"time\""]),
        (plain.clone() + "2.344,1\n", &["row 602 has 2 cells"]),
        (text(|row| format!("{}", (row % 300) as f64 / 100.0)), &["does not rise at row 302"]),
        ("subject,outcome\nm1,correct\nm1,error\n".into(), &["table of trials"]),
    ] {
        assert_refused(open(file_holding(text).path()), words);
    }
    let short = &plain.as_bytes()[..plain.match_indices('\n').nth(12).unwrap().0];
    let read = (0..2000).filter_map(|case| open(file_holding(damaged(short, case)).path()).ok());
    assert!(read.filter_map(|source| source.epochs().ok()).count() > 100);
}

#[test]
fn a_channel_is_found_through_padding_prefix_and_reference() {
    let source = opened(
        "C3..,EEG C4-Ref,Fp1-F7,Cz,EEG Cz-LE,O1.,EEG O1\n".to_owned()
            + &"1,2,3,4,5,6,7\n".repeat(9),
    );
    let found = ["c3", "C4", "Fp1", "Cz", "C"].map(|name| source.find_channel(name).unwrap());
    assert_eq!(found, [Some(0), Some(1), None, Some(3), None]);
    assert_refused(source.channel_index("O1"), &["could be any of", "EEG O1"]);
}

/// `text` with a further column before its marker.
fn with_column(text: &str, name: &str, cell: impl Fn(usize) -> String) -> String {
    let longer = |(line, text): (usize, &str)| {
        let (rest, marker) = text.rsplit_once(',').unwrap();
        format!("{rest},{},{marker}\n", line.checked_sub(1).map_or(name.into(), &cell))
    };
    text.lines().enumerate().map(longer).collect()
}

#[test]
fn values_overrule_a_name() {
    for name in ["Stim_site", "Target", "STI"] {
        let source = opened(at_256_hertz().replace("T7", name));
        assert!(
            source.events().len() == 2 && notes(&source).contains("vary like signals"),
            "{name}"
        );
        assert_has_the_samples(source);
    }
    for (name, period) in [("EEG.Counter", 4), ("packet", 128), ("n", 1000)] {
        let source = opened(with_column(&at_256_hertz(), name, |row| (row % period).to_string()));
        assert!(notes(&source).contains(name));
        assert_has_the_samples(source);
    }
    let numbered = text(|row| row.to_string()).replace("time", "n");
    let source = opened(with_column(&numbered, "Zeit", |row| (row as f64 / 256.0).to_string()));
    assert_eq!(source.rate(), Some(256.0));
    assert_has_the_samples(source);
}

#[test]
fn times_are_read_in_any_unit_and_as_stamps() {
    for (name, unit) in [("time (min)", 60.0), ("Time [h]", 3600.0), ("time_ns", 1e-9)] {
        let text = text(|row| (row as f64 / 250.0 / unit).to_string()).replace("time", name);
        assert_eq!(opened(text).rate(), Some(250.0), "{name}");
    }
    for (before, after, end) in [
        ("2024-02-29T23:59:", "2024-03-01T00:00:", "Z"),
        ("23:59:", "0:00:", ""),
        ("3/1/2024 12:59:", "3/1/2024 1:00:", " PM"),
    ] {
        let stamp = |row: usize| match row.checked_sub(250) {
            None => format!("{before}59.{:03}{end}", 4 * row),
            Some(row) => format!("{after}{:06.3}{end}", row as f64 / 250.0),
        };
        let whole = text(stamp);
        let lines = whole.lines().enumerate().filter(|(line, _)| !(201..=220).contains(line));
        let source = opened(Vec::from_iter(lines.map(|own| own.1)).join("\n"));
        assert_eq!((source.rate(), source.events()[1].onset), (Some(250.0), 1.0), "{before}");
        assert!(notes(&source).contains("1 gap(s)"));
    }
    assert!(notes(&opened(text(|row| format!("10:00:0{}", row / 250)))).contains("go unnoticed"));
}

#[test]
fn a_column_of_trials_parts_the_runs_of_a_label() {
    let labeled = at_256_hertz().replace("marker", "label");
    assert_eq!(opened(&labeled).events().len(), 5);
    assert_eq!(
        opened(with_column(&labeled, "trial", |row| (row / 50).to_string())).events().len(),
        12
    );
}
