//! Turns the recordings' covariance matrices into one table of features.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use workmem_core::ndarray::{Array2, Array3, Axis, concatenate};
use workmem_core::work;
use workmem_signal::covariance::TangentSpace;
use workmem_signal::electome::{Covariances, Feature};

use crate::session::Listing;
use crate::whitening::{Mean, Whitening};
use crate::{Error, Result, TrialRecord};

/// The features of the decoder `covariance`, from [`Features::covariance`](crate::Features::covariance).
///
/// Each phase and band gives a [tangent vector](TangentSpace), and with a baseline also its difference
/// from the baseline's. A region's channels are matched between recordings by name if one recording
/// lists them all, and otherwise by their place in its list.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CovarianceFeatures {
    /// The columns. Their sites are channels, and pairs of them.
    pub features: Vec<Feature>,
    /// For each row, its index in [`Features::trials`](crate::Features::trials), ascending.
    pub rows: Vec<usize>,
    /// Trials × features.
    pub values: Array2<f64>,
    /// By which mean the matrices were whitened.
    pub whitening: Whitening,
    /// The channels that too few recordings have.
    pub left_out: Vec<String>,
}

/// The matrices of all recordings, if covariance is measured.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Matrices {
    pub(crate) recordings: Vec<Measured>,
    /// The phases that give features.
    pub(crate) phases: Vec<String>,
    pub(crate) baseline: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Measured {
    pub(crate) session: usize,
    /// Each matrix's trial in the session, ascending.
    pub(crate) trials: Vec<usize>,
    pub(crate) listing: Listing<usize>,
    pub(crate) covariances: Vec<Covariances>,
}

/// What one recording adds to the table.
struct Part<'a> {
    measured: &'a Measured,
    /// Its rows among the study's trials, and its own matrices for them.
    rows: Vec<usize>,
    matrices: Vec<usize>,
    /// Each of the table's channels among its own.
    channels: Vec<Option<usize>>,
    subject: Option<&'a String>,
    mean: Mean,
}

impl Matrices {
    pub(crate) fn is_empty(&self) -> bool {
        self.recordings.is_empty()
    }

    /// Of `trials`, whose labels only decide how to whiten.
    pub(crate) fn features(&self, trials: &[TrialRecord]) -> Result<CovarianceFeatures> {
        let mut parts = Vec::from_iter(self.recordings.iter().map(|own| Part::new(own, trials)));
        parts.retain(|part| !part.rows.is_empty());
        let (whitening, means) = Whitening::choose(trials, parts.iter().map(|part| &part.rows[..]));
        parts.iter_mut().zip(means).for_each(|(part, mean)| part.mean = mean);
        let needed =
            if whitening == Whitening::AllTrials { parts.len() } else { parts.len().div_ceil(2) };
        let (names, left_out) = match_channels(&mut parts, needed);
        parts.retain(|part| part.channels.iter().any(Option::is_some));
        let Some(first) = parts.first().map(|part| &part.measured.covariances) else {
            let needed = "at least 1 for covariance; give the recordings the same regions";
            return Err(Error::invalid("the number of channels that recordings share", 0, needed));
        };
        let mut rows = Vec::from_iter(parts.iter().flat_map(|part| part.rows.clone()));
        rows.sort_unstable();

        let entries = TangentSpace::entries(names.len());
        let blocks = first.iter().filter(|own| self.phases.contains(&own.phase)).count();
        let width = blocks * (1 + usize::from(self.baseline.is_some())) * entries.len();
        work::ensure_fits::<f64>("the covariance features", &[4, rows.len(), width])?;
        let (mut features, mut values) = (Vec::new(), Vec::new());
        for (index, Covariances { phase, band, .. }) in first.iter().enumerate() {
            if !self.phases.contains(phase) {
                continue;
            }
            let vectors = |index| vectors(&parts, index, &rows);
            let is_baseline =
                |own: &Covariances| self.baseline.as_ref() == Some(&own.phase) && own.band == *band;
            let absolute = vectors(index)?;
            let baseline = first.iter().position(is_baseline).map(vectors).transpose()?;
            let relative = baseline.map(|baseline| &absolute - &baseline);
            for (place, block) in [absolute].into_iter().chain(relative).enumerate() {
                let feature = |at: &[usize; 2]| {
                    Feature::covariance(at.map(|at| &*names[at]), band, phase, place == 1)
                };
                features.extend(entries.iter().map(feature));
                values.push(block);
            }
        }
        let values = concatenate(Axis(1), &Vec::from_iter(values.iter().map(|own| own.view())));
        let values = values.map_err(|_| damaged())?;
        Ok(CovarianceFeatures { features, rows, values, whitening, left_out })
    }
}

impl<'a> Part<'a> {
    fn new(measured: &'a Measured, trials: &'a [TrialRecord]) -> Self {
        let own = trials.iter().enumerate().filter(|(_, trial)| trial.session == measured.session);
        let found = |(row, trial): (usize, &TrialRecord)| {
            Some((row, measured.trials.binary_search(&trial.trial).ok()?))
        };
        let (rows, matrices): (Vec<_>, _) = own.filter_map(found).unzip();
        let subject = rows.first().map(|&row| &trials[row].subject);
        Self { measured, rows, matrices, channels: Vec::new(), subject, mean: Mean::Own }
    }

    /// Whether the trials of `other` enter the mean that this one is whitened by.
    fn borrows_from(&self, other: &Self) -> bool {
        let mut channels = self.channels.iter().zip(&other.channels);
        channels.all(|(own, theirs)| own.is_some() == theirs.is_some())
            && match self.mean {
                Mean::Own => self.measured.session == other.measured.session,
                Mean::Subject => self.subject == other.subject,
                Mean::All => true,
            }
    }

    /// Its trials' matrices of one phase and band, in the table's channels as far as it has them.
    fn matrices(&self, index: usize) -> Result<Array3<f64>> {
        let all = &self.measured.covariances.get(index).ok_or_else(damaged)?.matrices;
        let (own, size) = (Vec::from_iter(self.channels.iter().flatten()), all.dim());
        if size.0 != self.measured.trials.len() || own.iter().any(|&&at| at >= size.1.min(size.2)) {
            return Err(damaged());
        }
        let shape = (self.matrices.len(), own.len(), own.len());
        Ok(Array3::from_shape_fn(shape, |(t, a, b)| all[[self.matrices[t], *own[a], *own[b]]]))
    }
}

fn damaged() -> Error {
    Error::invalid("the covariance of the features", "incomplete", "measured again")
}

/// `rows` × entries, for the matrices at `index`.
fn vectors(parts: &[Part<'_>], index: usize, rows: &[usize]) -> Result<Array2<f64>> {
    let matrices = parts.iter().map(|part| part.matrices(index)).collect::<Result<Vec<_>>>()?;
    let (entries, mut spaces) = (TangentSpace::entries(parts[0].channels.len()), BTreeMap::new());
    let mut table = Array2::zeros((rows.len(), entries.len()));
    for (part, own) in parts.iter().zip(&matrices) {
        let space = match spaces
            .entry(Vec::from_iter((0..parts.len()).filter(|&at| part.borrows_from(&parts[at]))))
        {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let all = concatenate(
                    Axis(0),
                    &Vec::from_iter(new.key().iter().map(|&at| matrices[at].view())),
                );
                new.insert(TangentSpace::at_mean(all.map_err(|_| damaged())?.view())?)
            }
        };
        let is_own =
            |&column: &usize| entries[column].iter().all(|&at| part.channels[at].is_some());
        let columns = Vec::from_iter((0..entries.len()).filter(is_own));
        for (row, vector) in part.rows.iter().zip(space.vectors(own.view())?.rows()) {
            let mut out = table.row_mut(rows.partition_point(|other| other < row));
            columns.iter().zip(vector).for_each(|(&column, &value)| out[column] = value);
        }
    }
    Ok(table)
}

/// Fills in each part's channels. Gives the names of those that `needed` parts have, and of the others.
fn match_channels(parts: &mut [Part<'_>], needed: usize) -> (Vec<String>, Vec<String>) {
    let listings = Vec::from_iter(parts.iter().map(|part| &part.measured.listing));
    let regions = BTreeSet::from_iter(listings.iter().flat_map(|listing| listing.keys()));
    let (mut names, mut left_out, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
    for region in regions {
        let lists = Vec::from_iter(
            listings.iter().map(|own| own.get(region).map_or(&[][..], Vec::as_slice)),
        );
        let longest = lists.iter().rev().copied().max_by_key(|list| list.len()).unwrap_or_default();
        let by_name = BTreeMap::from_iter(
            longest.iter().zip(0..).map(|(own, at)| (own.0.to_lowercase(), at)),
        );
        let is_by_name =
            lists.iter().copied().flatten().all(|own| by_name.contains_key(&own.0.to_lowercase()));
        for (place, (listed, _)) in longest.iter().enumerate() {
            let find = |list: &&[(String, Option<usize>)]| match is_by_name {
                true => list.iter().find(|own| by_name[&own.0.to_lowercase()] == place)?.1,
                false => list.get(place)?.1,
            };
            let found = Vec::from_iter(lists.iter().map(find));
            let mut name = match is_by_name {
                true if listed.parse::<usize>().is_err() => listed.clone(),
                _ if longest.len() == 1 => region.clone(),
                true => format!("{region} {listed}"),
                false => format!("{region} #{}", place + 1),
            };
            while !taken.insert(name.clone()) {
                name = format!("{region} {name}");
            }
            match found.iter().flatten().count() {
                // Its own warnings have said why no recording has it.
                0 => {}
                count if count < needed => left_out.push(name),
                _ => {
                    parts.iter_mut().zip(found).for_each(|(part, own)| part.channels.push(own));
                    names.push(name);
                }
            }
        }
    }
    (names, left_out)
}
