//! What a channel's name says about its kind.

use workmem_io::Channel;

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
    TRIGGERS.contains(&name.as_str()) || name.ends_with("_sync")
}

pub(crate) fn is_body(channel: &Channel) -> bool {
    // OpenBCI calls its electrodes so.
    let name = channel.name.trim().to_lowercase().replace("exg channel", "");
    BODY_PARTS.iter().any(|part| name.contains(part))
        || BODY_STARTS.iter().any(|start| name.starts_with(start))
}
