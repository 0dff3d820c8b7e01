//! A channel's kind, as its file states it or else as its name suggests.

use workmem_io::{Channel, ChannelKind};

/// The names that recorders give to channels of event codes, in lower case.
const TRIGGERS: [&str; 7] = ["status", "trigger", "triggers", "trig", "sti 014", "sti101", "sync"];
/// They give these to channels that are not on the brain.
const BODY_PARTS: [&str; 6] = ["ecg", "ekg", "eog", "emg", "exg", "aux"];
const BODY_STARTS: [&str; 12] = [
    "adc", "gsr", "erg", "resp", "plet", "accel", "gyro", "analog", "digital", "battery", "other",
    "not used",
];

pub(crate) fn is_trigger(channel: &Channel) -> bool {
    let name = channel.name.to_lowercase();
    channel.kind == Some(ChannelKind::Trigger)
        || TRIGGERS.contains(&name.as_str())
        || name.ends_with("_sync")
}

/// Converters often call every electrode EEG, so a name such as `HEOG` counts whatever the file states.
pub(crate) fn is_body(channel: &Channel) -> bool {
    // OpenBCI calls its electrodes so.
    let name = channel.name.trim().to_lowercase().replace("exg channel", "");
    BODY_PARTS.iter().any(|part| name.contains(part))
        || BODY_STARTS.iter().any(|start| name.starts_with(start))
}

pub(crate) fn is_meg(channel: &Channel) -> bool {
    matches!(channel.kind, Some(ChannelKind::Magnetometer | ChannelKind::Gradiometer))
}

/// Whether it is an electrode in a file that has MEG too. In volts it is a hundred million times as large
/// as a sensor in teslas, so the two cannot be pooled.
#[cfg(feature = "serde")] // Only study files and their drafts ask.
pub(crate) fn is_beside_meg(all: &[Channel], channel: &Channel) -> bool {
    matches!(channel.kind, Some(ChannelKind::Eeg | ChannelKind::Intracranial))
        && all.iter().any(is_meg)
}

pub(crate) fn is_eye(channel: &Channel) -> bool {
    matches!(channel.kind, Some(ChannelKind::Gaze | ChannelKind::Pupil))
}

/// Tells the channels that a file states to be there for something else than its main signal. That is
/// the brain, or in an eye tracker's file the eyes.
pub(crate) fn auxiliary(all: &[Channel]) -> impl Fn(&Channel) -> bool + use<> {
    let has_brain = all.iter().any(|own| own.kind.is_some_and(ChannelKind::is_brain));
    let has_eyes = all.iter().any(is_eye);
    move |channel| match channel.kind {
        Some(kind) if has_brain => !kind.is_brain(),
        Some(_) if has_eyes => !is_eye(channel),
        _ => false,
    }
}
