//! Applies the `[preprocess]` table to one recording.

use workmem_io::Source;
use workmem_signal::preprocess::{Filtering, Reference};

use super::channels::{Picker, channel_index};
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
        (source, picker): (&Source, &mut Picker<'_>),
        session: &mut Session,
    ) -> Result<LoadPlan> {
        let plan = plan.with_filtering(self.filtering()?)?.with_unfit(picker.unfit());
        let mut names = |channels: &[Channel], place: &str| -> Result<Vec<String>> {
            let mut names = Vec::new();
            for channel in channels {
                let index = picker.unless_bad(channel_index(source, channel, place)?);
                names.extend(index.map(|index| picker.name(index).to_owned()));
            }
            Ok(names)
        };
        let reference = match &self.reference {
            None => return Ok(plan),
            Some(Referencing::Average) => {
                picker.bad.clone().into_iter().for_each(|index| _ = picker.unless_bad(index));
                Reference::Average
            }
            Some(Referencing::Channels(own)) => {
                let good = names(own, "the reference")?;
                if good.len() < own.len() {
                    let needed = "good in every recording, or they would differ in their reference";
                    return Err(Error::invalid("a channel of the reference", "marked bad", needed));
                }
                Reference::Channels(good)
            }
            Some(Referencing::Bipolar) => {
                let mut pairs = Vec::new();
                for (region, channels) in &mut session.regions {
                    let listed = session.shared.as_ref().and_then(|shared| shared.get(region));
                    if listed.map_or(channels.len(), Vec::len) < 2 {
                        let value = format!("{} in region {region}", channels.len());
                        let needed = "at least 2 for a bipolar reference";
                        return Err(Error::invalid("the number of channels", value, needed));
                    }
                    let own = names(channels, "a region")?;
                    *channels = own.windows(2).map(|two| Channel::Name(two.join("-"))).collect();
                    pairs.extend(own.windows(2).map(|two| [two[0].clone(), two[1].clone()]));
                }
                session.regions.retain(|_, channels| !channels.is_empty());
                for listed in session.shared.iter_mut().flat_map(|shared| shared.values_mut()) {
                    // A pair that bridges a bad contact takes the place of its first contact's.
                    let pair = |at: usize| {
                        let next = listed[at + 1..]
                            .iter()
                            .find(|own| own.1.is_some())
                            .unwrap_or(&listed[at + 1]);
                        let own = listed[at].1.as_ref().zip(next.1.as_ref());
                        (
                            format!("{}-{}", listed[at].0, next.0),
                            own.map(|(a, b)| format!("{a}-{b}")),
                        )
                    };
                    *listed = (0..listed.len().saturating_sub(1)).map(pair).collect();
                }
                Reference::Bipolar(pairs)
            }
        };
        plan.with_reference(source, &reference)
    }
}
