//! Applies the `[preprocess]` table to one recording.

use workmem_io::Source;
use workmem_signal::preprocess::{Filtering, Reference};

use super::channels::channel_index;
use crate::{Channel, Error, LoadPlan, Preprocessing, Referencing, Result, Session};

impl Preprocessing {
    pub(super) fn filtering(&self) -> Result<Filtering> {
        let filtering = Filtering::new().with_notch(self.notch)?;
        Ok(filtering.with_high_pass(self.high_pass)?.with_low_pass(self.low_pass)?)
    }

    /// A bipolar reference also renames the channels of the session's regions.
    pub(super) fn plan(
        &self,
        plan: LoadPlan,
        source: &Source,
        session: &mut Session,
    ) -> Result<LoadPlan> {
        let plan = plan.with_filtering(self.filtering()?)?;
        let name = |channel: &Channel, place: &str| {
            Ok(source.channels()[channel_index(source, channel, place)?].name.clone())
        };
        let names = |channels: &[Channel], place: &str| -> Result<Vec<String>> {
            channels.iter().map(|channel| name(channel, place)).collect()
        };
        let reference = match &self.reference {
            None => return Ok(plan),
            Some(Referencing::Average) => Reference::Average,
            Some(Referencing::Channels(own)) => Reference::Channels(names(own, "the reference")?),
            Some(Referencing::Bipolar) => {
                let mut pairs = Vec::new();
                for (region, channels) in &mut session.regions {
                    if channels.len() < 2 {
                        let value = format!("{} in region {region}", channels.len());
                        let needed = "at least 2 for a bipolar reference";
                        return Err(Error::invalid("the number of channels", value, needed));
                    }
                    let own = names(channels, "a region")?;
                    *channels = own.windows(2).map(|two| Channel::Name(two.join("-"))).collect();
                    pairs.extend(own.windows(2).map(|two| [two[0].clone(), two[1].clone()]));
                }
                Reference::Bipolar(pairs)
            }
        };
        plan.with_reference(source, &reference)
    }
}
