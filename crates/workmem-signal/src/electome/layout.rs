//! Which channels and pairs each feature averages, and the order of the features.

use std::ops::Range;

use workmem_core::{Band, Recording};

use super::{Direction, Electome, Feature, Montage, Quantity, Site, Summary, distinct};
use crate::{Error, Result, Warning};

/// One number that every phase yields.
pub(super) struct Cell {
    /// Its name, without a phase.
    pub(super) feature: Feature,
    pub(super) band: Band,
    /// The rows of `Layout::channels` in a region, or of `Layout::pairs` in a connection.
    pub(super) members: Range<usize>,
    /// Whether it runs from each pair's second channel to its first.
    pub(super) reversed: bool,
}

/// Where a feature's value comes from.
pub(super) struct Column {
    pub(super) cell: usize,
    pub(super) phase: usize,
    pub(super) baseline: Option<usize>,
}

/// An electome on one recording's montage.
#[derive(Default)]
pub(super) struct Layout {
    /// The recording's channels that are used, region by region. Pairs index into this.
    pub(super) channels: Vec<usize>,
    pub(super) names: Vec<String>,
    pub(super) pairs: Vec<[usize; 2]>,
    pub(super) cells: Vec<Cell>,
    pub(super) columns: Vec<Column>,
    pub(super) warnings: Vec<Warning>,
}

impl Layout {
    pub(super) fn new(
        settings: &Electome,
        montage: &Montage,
        recording: &Recording<'_>,
    ) -> Result<Self> {
        let mut layout = Self::default();
        let mut regions = Vec::new();
        for (region, channels) in montage.iter() {
            regions
                .push((region, layout.add_channels(region, channels, recording.channel_names())?));
        }
        let mut sites = Vec::new();
        for (index, (first, sources)) in regions.iter().enumerate() {
            for (second, targets) in &regions[index + 1..] {
                let site = Site::connection(*first, *second);
                if settings.wanted_connections().is_none_or(|mut wanted| wanted.any(|s| s == site))
                {
                    let start = layout.pairs.len();
                    layout
                        .pairs
                        .extend(sources.clone().flat_map(|a| targets.clone().map(move |b| [a, b])));
                    sites.push((site, start..layout.pairs.len()));
                }
            }
        }
        sites.extend(
            regions.iter().map(|(name, rows)| (Site::Region((*name).into()), rows.clone())),
        );
        distinct(
            "the name of a connection or region",
            sites.iter().map(|(site, _)| site.to_string()),
        )?;
        for (site, members) in sites {
            layout.add_site(settings, &site, &members);
        }

        if layout.cells.is_empty() && settings.covariance_bands().next().is_none() {
            let chosen =
                Vec::from_iter(settings.measures.iter().map(Quantity::to_string)).join(", ");
            let needed = "one that gives features: coupling needs two regions, and pac needs bands \
                          called theta and gamma";
            return Err(Error::invalid("the choice of measures", chosen, needed));
        }

        for pair in settings.connections.iter().flatten() {
            let connection = Site::connection(&pair[0], &pair[1]).to_string();
            if let Some(region) =
                pair.iter().find(|wanted| regions.iter().all(|(name, _)| name != wanted))
            {
                layout.warnings.push(Warning::MissingRegion { connection, region: region.clone() });
            }
        }
        Ok(layout)
    }

    /// Whether any feature is one of these.
    pub(super) fn has(&self, quantities: &[Quantity]) -> bool {
        self.cells.iter().any(|cell| quantities.contains(&cell.feature.quantity))
    }

    pub(super) fn feature(&self, column: &Column, phases: &[String]) -> Feature {
        let (phase, relative) = (phases[column.phase].clone(), column.baseline.is_some());
        Feature { phase, relative, ..self.cells[column.cell].feature.clone() }
    }

    fn add_channels(
        &mut self,
        region: &str,
        channels: &[usize],
        names: &[String],
    ) -> Result<Range<usize>> {
        let start = self.channels.len();
        for &channel in channels {
            let name = names.get(channel).ok_or_else(|| {
                let needed =
                    format!("below the recording's {} channels, counting from 0", names.len());
                Error::invalid("a channel", format!("{channel} in region {region}"), needed)
            })?;
            self.channels.push(channel);
            self.names.push(name.clone());
        }
        Ok(start..self.channels.len())
    }

    fn add_site(&mut self, settings: &Electome, site: &Site, members: &Range<usize>) {
        use Quantity::{Coherence, Granger, Pac, Pdc, Power, Wpli};
        let quantities: &[_] = match site {
            Site::Region(_) => &[Power, Pac],
            Site::Connection(..) => &[Coherence, Wpli, Granger, Pdc, Pac],
        };
        let start = self.cells.len();
        for &quantity in quantities.iter().filter(|own| settings.measures.contains(own)) {
            for (reversed, direction) in directions(site, quantity) {
                for (name, band, summary) in summaries(settings, quantity) {
                    let (site, direction) = (site.clone(), direction.clone());
                    let feature = Feature {
                        site,
                        quantity,
                        direction,
                        band: name,
                        summary,
                        phase: String::new(),
                        relative: false,
                    };
                    self.cells.push(Cell { feature, band, members: members.clone(), reversed });
                }
            }
        }
        let baseline = settings.baseline_index();
        for phase in (0..settings.phases.len()).filter(|&phase| Some(phase) != baseline) {
            for baseline in [None].into_iter().chain(baseline.map(Some)) {
                self.columns.extend((start..self.cells.len()).map(|cell| Column {
                    cell,
                    phase,
                    baseline,
                }));
            }
        }
    }
}

fn directions(site: &Site, quantity: Quantity) -> Vec<(bool, Option<Direction>)> {
    let from = |source: &str, target: &str| {
        Some(Direction { source: source.into(), target: target.into() })
    };
    match (site, quantity) {
        (Site::Connection(first, second), Quantity::Granger | Quantity::Pdc | Quantity::Pac) => {
            vec![(false, from(first, second)), (true, from(second, first))]
        }
        _ => vec![(false, None)],
    }
}

fn summaries(settings: &Electome, quantity: Quantity) -> Vec<(String, Band, Summary)> {
    let (theta, gamma) = (settings.bands.named("theta"), settings.bands.named("gamma"));
    if quantity == Quantity::Pac {
        let coupled = |((slow, band), (fast, _))| (format!("{slow}-{fast}"), band, Summary::Mean);
        return theta.zip(gamma).map(coupled).into_iter().collect();
    }
    let means = settings.bands.iter().map(|named| (named, Summary::Mean));
    let peaks = theta
        .into_iter()
        .flat_map(|named| [(named, Summary::Peak), (named, Summary::PeakFrequency)]);
    means.chain(peaks).map(|((name, band), summary)| (name.into(), band, summary)).collect()
}
