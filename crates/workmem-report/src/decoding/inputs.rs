//! What went in: each recording's trials and spectra.

use std::collections::BTreeMap;

use workmem_plot::{Axis, Chart, Result, Series, Svg};
use workmem_study::{ChannelSpectrum, Mark, Omission, Overview, Session, Warning};

use super::DecodingReport;
use super::predictors::distinct;
use crate::page::{Body, Table};
use crate::words::{count, first_few, list};

/// In the order of their gravity.
pub(super) const MARKS: [(Mark, &str); 3] =
    [(Mark::Flat, "flat"), (Mark::Noisy, "noisy"), (Mark::Mains, "mains")];
const RECORDINGS_PER_FIGURE: usize = 6;
/// With no more channels, each gets a colour and its name.
const NAMED_CHANNELS: usize = 7;
/// As many lines as a chart can tell apart.
const STYLES: usize = 21;
/// A channel of zeros would lie thousands of decibels below the others.
const LOWEST: f64 = -300.0;

impl DecodingReport<'_> {
    pub(super) fn inputs(&self, body: &mut Body) {
        body.heading("What went in");
        let sessions = Vec::from_iter(self.study.sessions().iter().enumerate());
        let kept = |index: usize| {
            let mut classes = BTreeMap::<_, usize>::new();
            let own = self.features.trials.iter().filter(|trial| trial.session == index);
            own.for_each(|trial| {
                *classes.entry(self.class_of(&trial.label, &trial.protocol)).or_default() += 1
            });
            Vec::from_iter(classes.iter().map(|(class, trials)| format!("{trials} {class}")))
                .join(", ")
        };
        let excluded =
            |index| self.features.exclusions.iter().filter(|own| own.session == index).count();
        let mut table = Table::new("Recordings", &sessions)
            .number("Recording", |own| own.0)
            .text("Subject", |own| &own.1.subject)
            .text("File", |own| file_name(own.1))
            .text("Trials kept", |own| kept(own.0))
            .number("Excluded", |own| excluded(own.0))
            .number("Channels", |own| {
                self.overview(own.0).map(|own| own.channels.len().to_string()).unwrap_or_default()
            })
            .text("Left out", |own| {
                first_few(&self.left_out(own.0, |cause| cause != Omission::NotBrain), 6)
            });
        for (mark, name) in MARKS {
            table = table.text(&(name[..1].to_uppercase() + &name[1..]), |own| {
                first_few(&self.marked(own.0, mark), 6)
            });
        }
        body.table(table);

        let mut overviews = Vec::from_iter(
            self.features.overviews.iter().filter(|own| own.session < sessions.len()),
        );
        // Only the first figure is open, so it shows those that need a look.
        if overviews.len() > RECORDINGS_PER_FIGURE {
            overviews.sort_by_cached_key(|own| {
                MARKS.map(|(mark, _)| self.marked(own.session, mark).is_empty())
            });
        }
        let few = self.features.overviews.iter().filter(|own| own.channels.len() <= NAMED_CHANNELS);
        let names = distinct(few.flat_map(|own| &own.channels).map(|own| &own.name));
        let parts = Vec::from_iter(overviews.chunks(RECORDINGS_PER_FIGURE));
        body.first_few(&parts, 1, "figure", |body, part| {
            let caption = "Each channel's mean spectrum in the trials that were kept, after any filters. A flat \
                           channel is flat in some trial or 20 dB below the others, and a noisy one is 10 dB above \
                           them. A mark excludes nothing: `bad_channels` in a study file does.";
            let panels = part.iter().map(|own| self.channel_spectra(own, &names));
            body.panels(("the channels' spectra", self.provenance.titled("Spectra of the channels")), panels, caption);
        });
        if let lacking @ 1.. = sessions.len().saturating_sub(overviews.len()) {
            body.text(&format!(
                "The features hold no spectra for {}.",
                count(lacking, "recording")
            ));
        }
    }

    /// The channels of one recording that have a mark. Those that are flat throughout have no spectrum.
    pub(super) fn marked(&self, session: usize, mark: Mark) -> Vec<&String> {
        let channels = self.overview(session).into_iter().flat_map(|own| &own.channels);
        let dead = self.left_out(session, |cause| cause == Omission::Flat && mark == Mark::Flat);
        dead.into_iter()
            .chain(channels.filter(|own| own.marks.contains(&mark)).map(|own| &own.name))
            .collect()
    }

    fn overview(&self, session: usize) -> Option<&Overview> {
        self.features.overviews.iter().find(|own| own.session == session)
    }

    fn left_out(&self, index: usize, counts: impl Fn(Omission) -> bool) -> Vec<&String> {
        let of_warning = |warning| match warning {
            &Warning::ChannelsLeftOut { session, ref channels, cause, .. }
                if session == index && counts(cause) =>
            {
                &channels[..]
            }
            _ => &[],
        };
        self.features.warnings.iter().flat_map(of_warning).collect()
    }

    /// A channel's place among the `names` of all panels gives its colour.
    fn channel_spectra(
        &self,
        Overview { session, frequencies, channels, .. }: &Overview,
        names: &[&String],
    ) -> Result<Svg> {
        let subject = &self.study.sessions()[*session].subject;
        let kept = self.features.trials.iter().filter(|trial| trial.session == *session).count();
        let all = self.study.sessions()[*session].trials.len();
        let dead = self.left_out(*session, |cause| cause == Omission::Flat);
        let dead = if dead.is_empty() {
            String::new()
        } else {
            format!("; flat and left out: {}", first_few(&dead, 3))
        };
        let title = format!(
            "Recording {session}, subject {subject}: {kept} of {}{dead}",
            count(all, "trial")
        );
        let chart = Chart::new(title, Axis::new("Frequency", "Hz"), Axis::new("Power", "dB"))
            .with_size(260.0, 160.0);
        let gravest =
            |own: &ChannelSpectrum| MARKS.iter().find(|(mark, _)| own.marks.contains(mark));
        let mut order = Vec::from_iter(channels);
        order.sort_by_key(|own| {
            std::cmp::Reverse(gravest(own).map_or(MARKS.len(), |found| found.0 as usize))
        });
        let series = order.into_iter().map(|own| {
            let decibels = own.decibels.iter().map(|value| value.max(LOWEST));
            let marks = MARKS.iter().filter(|(mark, _)| own.marks.contains(mark)).map(|own| own.1);
            let name = match gravest(own) {
                None if channels.len() > NAMED_CHANNELS => {
                    return Series::faint_line(frequencies, decibels);
                }
                None => own.name.clone(),
                Some(_) if channels.len() <= NAMED_CHANNELS => {
                    format!("{} ({})", own.name, list(marks))
                }
                Some(mark) => {
                    let alike = channels.iter().filter(|other| gravest(other) == Some(mark));
                    format!(
                        "{}: {}",
                        mark.1,
                        first_few(&Vec::from_iter(alike.map(|own| &own.name)), 1)
                    )
                }
            };
            let style = match channels.len() <= NAMED_CHANNELS {
                true if names.len() <= STYLES => names.iter().position(|name| **name == own.name),
                true => channels.iter().position(|other| other.name == own.name),
                false => MARKS.iter().position(|mark| Some(mark) == gravest(own)),
            };
            Series::line(name, frequencies, decibels).with_style(style.unwrap_or(0))
        });
        series.fold(chart, Chart::with_series).render()
    }
}

fn file_name(session: &Session) -> &str {
    session.origin.as_deref().and_then(|path| path.rsplit(['/', '\\']).next()).unwrap_or_default()
}
