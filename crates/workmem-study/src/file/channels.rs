//! Finds the channels that a study file lists.

use workmem_io::Source;

use crate::{Channel, Error, Result};

/// `place` says where the file lists the channel.
pub(super) fn channel_index(source: &Source, channel: &Channel, place: &str) -> Result<usize> {
    let count = source.channels().len();
    let (asked, needed) = match channel {
        Channel::Index(index) if *index < count => return Ok(*index),
        Channel::Index(index) => (index.to_string(), format!("an index below {count}, or a name")),
        Channel::Name(name) => match source.channel_index(name) {
            Ok(index) => return Ok(index),
            Err(cause) => (format!("{name:?}"), format!("in the file; {cause}")),
        },
    };
    Err(Error::invalid("a channel", format!("{asked} in {place}"), needed))
}
