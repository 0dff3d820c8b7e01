//! What a channel's name says about its kind.

use workmem_io::Channel;

/// The names that recorders give to channels of event codes, in lower case.
const TRIGGERS: [&str; 7] = ["status", "trigger", "triggers", "trig", "sti 014", "sti101", "sync"];
/// They give these to channels that are not on the brain.
const BODY_PARTS: [&str; 5] = ["ecg", "ekg", "eog", "emg", "exg"];
const BODY_STARTS: [&str; 6] = ["aux", "adc", "gsr", "erg", "resp", "plet"];

pub(crate) fn is_trigger(channel: &Channel) -> bool {
    let name = channel.name.to_lowercase();
    TRIGGERS.contains(&name.as_str()) || name.ends_with("_sync")
}

pub(crate) fn is_body(channel: &Channel) -> bool {
    let name = channel.name.trim().to_lowercase();
    BODY_PARTS.iter().any(|part| name.contains(part))
        || BODY_STARTS.iter().any(|start| name.starts_with(start))
}
