//! A first study file, from what a folder holds.

mod design;
mod files;
mod find;
mod markers;
mod names;
mod subjects;
mod text;
mod versions;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use workmem_signal::Warning::Oversampled;
use workmem_signal::preprocess::Resampling;

use self::design::Design;
use self::find::{Contents, Item};
use self::text::{Text, counted, list, quoted};
use crate::{Error, Result};

/// The usual bands of the EEG. They leave no gap in which a subject's own rhythm could lie.
const BANDS: [(&str, u8, u8); 5] =
    [("delta", 1, 4), ("theta", 4, 8), ("alpha", 8, 13), ("beta", 13, 30), ("gamma", 30, 48)];
/// With more channels, a decoder for each pair of them would take too long, and too many tests.
const MOST_FOR_PAIRS: usize = 4;

/// A commented [study file](crate::StudyFile) for the recordings in a folder, as `workmem init` writes it.
///
/// ```
/// # let temporary = tempfile::tempdir()?;
/// # let folder = temporary.path();
/// # workmem_io::write_npy(folder.join("mouse1.npy"), workmem_io::ndarray::Array2::zeros((2, 500)).view())?;
/// // The folder holds one NumPy array, which does not state its sampling rate.
/// let draft = workmem_study::StudyDraft::new(folder, folder)?;
/// std::fs::write(folder.join("study.toml"), draft.text())?;
/// assert!(draft.text().contains("mouse1") && draft.missing().iter().any(|gap| gap.contains("`rate`")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Its comments list the recordings, channels, columns and labels that were found. Its keys are a first
/// guess from names and counts, never from the samples: read them before you believe a result.
#[derive(Debug, Clone, PartialEq)]
#[cfg(all(feature = "io", feature = "serde"))] // Repeated for the label in the umbrella's docs.
pub struct StudyDraft {
    text: String,
    missing: Vec<String>,
}

impl StudyDraft {
    /// Looks at `data`: a BIDS folder, a folder of recordings and tables, or one recording. The paths that
    /// it writes are for a study file in `folder`.
    ///
    /// # Errors
    /// If either does not exist, or `data` holds no recording that can be read.
    pub fn new(data: impl AsRef<Path>, folder: impl AsRef<Path>) -> Result<Self> {
        let (data, folder) = (absolute(data.as_ref())?, absolute(folder.as_ref())?);
        let mut contents = Contents::of(&data)?;
        let design = Design::of(&mut contents);
        let (items, mut text) = (&contents.items, Text::default());
        describe(&contents, &mut text);
        design.write(&mut text);

        let rates = || items.iter().filter_map(|own| own.rate);
        let nyquist = rates().fold(f64::INFINITY, f64::min) / 2.0;
        let bands = BANDS.iter().filter(|band| f64::from(band.2) <= nyquist.max(4.0));
        let bands =
            Vec::from_iter(bands.map(|(name, low, high)| format!("{name} = [{low}, {high}]")));
        text.blank()
            .comment("In hertz. \"human\" and \"mouse\" are the bands of Strahnen et al. 2021.");
        text.line(format!("bands = {{ {} }}", bands.join(", ")));
        text.comment("Every good channel of the brain is a region. Or list them: { left = [\"C3\", \"FC3\"] }");
        let locations = BTreeSet::from_iter(items.iter().flat_map(|own| &own.locations));
        if locations.len() > 1 {
            text.comment(format!("\"locations\" makes a region of each of: {}", list(locations)));
        }
        text.line("regions = \"channels\"");
        let unrated = items.iter().filter(|own| own.rate.is_none()).count();
        if unrated == items.len() {
            text.fill_in("rate", "1000", "samples per second, which the files do not state");
        }
        resampling(items, &mut text);
        design.write_times(&mut text);

        let lines =
            BTreeSet::from_iter(items.iter().filter_map(|own| Some(own.line_frequency? as u32)));
        text.blank().line("[preprocess]");
        match Vec::from_iter(lines)[..] {
            [line] if f64::from(line) + 2.0 < nyquist => {
                text.comment("The line frequency that BIDS gives.").line(format!("notch = {line}"))
            }
            [_, _, ..] => {
                let lines =
                    items.iter().filter_map(|own| Some(format!("{} Hz", own.line_frequency?)));
                text.comment(format!(
                    "BIDS gives several line frequencies (recordings): {}. A study has one notch, so keep the \
                     bands below them, or take each frequency's recordings apart with `where`.",
                    counted(lines)
                ))
                .line("# notch = 50")
            }
            _ => text.line("# notch = 50"),
        };
        text.line("# reference = \"average\"");
        analysis(&contents, &design, &mut text);
        recordings(&contents, &design, &folder, (1..items.len()).contains(&unrated), &mut text);
        Ok(Self { text: text.lines.join("\n") + "\n", missing: text.missing() })
    }

    /// The file's content, in TOML.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The keys that must be filled in before it runs, each with the numbers of its lines.
    pub fn missing(&self) -> &[String] {
        &self.missing
    }
}

fn resampling(items: &[Item], text: &mut Text) {
    let rates = || items.iter().filter_map(|own| own.rate);
    let Some(lowest) = rates().reduce(f64::min) else { return };
    let highest_band = f64::from(BANDS[BANDS.len() - 1].2);
    let advice = rates().find_map(|rate| Resampling::advice(rate, highest_band));
    // One rate holds for all recordings, and the slower ones must not be upsampled.
    if let Some(Oversampled { advised, .. }) = advice
        && advised <= lowest
    {
        text.comment("The bands need far fewer samples. Remove this if you add fast bands, or need delays under a sample.");
        text.line(format!("resample = {advised}"));
    } else if items.iter().any(|own| own.mixes_rates) {
        text.comment("Channels differ in rate.").line(format!("resample = {lowest}"));
    }
}

fn describe(Contents { items, bids, remarks }: &Contents, text: &mut Text) {
    let subjects = BTreeSet::from_iter(items.iter().map(|own| &own.subject));
    let kind = if bids.is_some() { "BIDS " } else { "" };
    text.comment(
        "From `workmem init`. The keys are first guesses: read them, then run `workmem decode`.",
    );
    text.line("#").comment(format!(
        "Found {} {kind}recording(s) of {} subject(s): {}",
        items.len(),
        subjects.len(),
        list(subjects)
    ));
    let rates =
        items.iter().map(|own| own.rate.map_or("not stated".into(), |rate| format!("{rate} Hz")));
    text.comment(format!("Rates: {}", counted(rates)));
    let mut names = Vec::new();
    for name in items.iter().flat_map(|own| &own.channels) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let holders = |name: &String| items.iter().filter(|own| own.channels.contains(name)).count();
    let are_shared = names.iter().any(|name| 2 * holders(name) > items.len());
    text.comment(format!("{} channels: {}", names.len(), list(names)));
    if !are_shared {
        text.comment("No channel's name is in most recordings. Keep those that belong together, or give each its `regions`.");
    }
    let (bad, others): (Vec<_>, Vec<_>) = items.iter().map(|own| (&own.bad, &own.others)).unzip();
    let electrodes = items.iter().map(|own| &own.beside_meg).collect();
    for (what, names) in
        [("Marked bad", bad), ("Not of the brain", others), ("Electrodes beside MEG", electrodes)]
    {
        if names.iter().any(|own| !own.is_empty()) {
            text.comment(format!(
                "{what}, and left out (recordings): {}",
                counted(names.into_iter().flatten())
            ));
        }
    }
    remarks.iter().for_each(|remark| _ = text.comment(remark));
}

fn analysis(Contents { items, .. }: &Contents, design: &Design, text: &mut Text) {
    text.blank().line("[features]");
    let has_pairs = items.iter().all(|own| own.channels.len() <= MOST_FOR_PAIRS);
    if has_pairs {
        text.comment(
            "Each channel and each pair gets a decoder. \"covariance\" adds one of all channels.",
        );
        // Between unlike units, PDC shows a false direction.
        let pdc = if items.iter().any(|own| own.mixes_units) { "" } else { ", \"pdc\"" };
        text.line(format!("measures = [\"power\", \"coherence\", \"wpli\", \"granger\"{pdc}]"));
    } else {
        text.comment(
            "One decoder of all channels. With a few regions, \"power\", \"coherence\", \"wpli\", \"granger\", \
             \"pdc\" and \"pac\" add one for each region and connection.",
        );
        text.line("measures = [\"covariance\"]");
    }
    text.blank().line("[decoding]").line("classifiers = [\"lda\"]");
    if has_pairs && design.has_small_class() {
        text.comment("A class is too small for SMOTE.").line("resampler = \"repeat\"");
    }
    let is_one_subject = items.iter().all(|own| own.subject == items[0].subject);
    match is_one_subject && (3..=12).contains(&items.len()) && design.has_trials() {
        true => text.line("splits = \"leave_one_recording_out\""),
        false => text.comment("5 folds, twice. Or: splits = \"leave_one_recording_out\", or \"leave_one_subject_out\""),
    };
}

fn recordings(
    contents: &Contents,
    design: &Design,
    folder: &Path,
    some_lack_rates: bool,
    text: &mut Text,
) {
    let path = |path: &Path| quoted(&relative(path, folder).to_string_lossy().replace('\\', "/"));
    if let Some(bids) = &contents.bids {
        text.blank().line("[[recordings]]").line(format!("bids = {}", path(&bids.root)));
        for (key, value) in [("datatype", &bids.datatype), ("task", &bids.task)] {
            value.iter().for_each(|value| _ = text.line(format!("{key} = {}", quoted(value))));
        }
        return;
    }
    text.blank().comment(
        "Subjects are guessed from the paths. A pattern saves lines: path = \"raw/{subject}_{run}.edf\"",
    );
    for item in &contents.items {
        let Item { subject, path: own, table, axes, rate, condition, variables, .. } = item;
        text.line("[[recordings]]");
        match item.is_doubtful {
            true => text.fill_in(
                "subject",
                &quoted(subject),
                "whose recording it is, which the names leave open",
            ),
            false => _ = text.line(format!("subject = {}", quoted(subject))),
        }
        text.line(format!("path = {}", path(own)));
        if let Some((table, _)) = table.as_ref().filter(|_| design.reads_tables()) {
            text.line(format!("trials = {}", path(table)));
        }
        if !design.has_trials() {
            text.line(format!("protocol = {}", quoted(condition)));
        }
        if let Some(first) = variables.first() {
            text.comment(format!("The file holds: {}", list(variables)))
                .line(format!("variable = {}", quoted(first)));
        }
        if !design.has_trials() && !item.others.is_empty() && !item.is_epoched {
            text.comment("If channels carry codes or pulses, name them for their events: trigger = [\"ADC1\", \"ADC2\"]");
        }
        axes.iter().for_each(|axes| _ = text.line(format!("axes = {}", quoted(axes))));
        if rate.is_none() && some_lack_rates {
            text.fill_in("rate", "1000", "samples per second, which this file does not state");
        }
        text.blank();
    }
    text.lines.pop();
}

fn absolute(path: &Path) -> Result<PathBuf> {
    let unread = |cause| Error::Io(workmem_io::Error::Read { path: path.into(), cause });
    Path::new(".").join(path).canonicalize().map_err(unread)
}

/// `path` as seen from `folder`, unless they lie far apart and would hardly be moved together.
fn relative(path: &Path, folder: &Path) -> PathBuf {
    let is_near = |(_, base): &(usize, &Path)| base.parent().is_some() && path.starts_with(base);
    let Some((up, base)) = folder.ancestors().take(3).enumerate().find(is_near) else {
        return path.into();
    };
    let below = path.components().skip(base.components().count());
    let way = PathBuf::from_iter(std::iter::repeat_n(Component::ParentDir, up).chain(below));
    if way.as_os_str().is_empty() { ".".into() } else { way }
}
