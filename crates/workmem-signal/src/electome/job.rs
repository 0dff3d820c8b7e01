//! One recording's way from trial windows to a feature table.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array2, Array3, ArrayView3};
use workmem_core::spread::{Fingerprint, Stage};
use workmem_core::{Progress, Recording, work};

use super::cut::Cutter;
use super::layout::{Column, Layout};
use super::phase::Analyzer;
use super::{Covariances, Electome, Exclusion, Feature, FeatureTable, Montage, Reason};
use crate::covariance::TangentSpace;
use crate::excerpts::spread;
use crate::preprocess::{AmplitudeLimits, Resampling};
use crate::{Error, Result, Warning};

/// A trial's value, or why it has none.
type Outcome<T> = Result<T, Reason>;
type Phases = Vec<Range<usize>>;

/// On so many trials a checkpoint tries the custom measures. The page of `NamedMeasure` says so.
const FINGERPRINTED_TRIALS: usize = 8;

pub(super) fn compute(
    settings: &Electome,
    recording: &Recording<'_>,
    montage: &Montage,
    windows: ArrayView3<'_, f64>,
    progress: &Progress<'_>,
) -> Result<FeatureTable> {
    let (trials, phases, ends) = windows.dim();
    if trials == 0 || (phases, ends) != (settings.phases.len(), 2) {
        let needed = format!(
            "trials × {} phases × 2 (start and end), with at least one trial",
            settings.phases.len()
        );
        return Err(Error::invalid("the windows' shape", format!("{:?}", windows.shape()), needed));
    }
    settings.custom_measures.iter().try_for_each(|measure| measure.code().map(drop))?;
    let layout = Layout::new(settings, montage, recording)?;
    work::ensure_fits::<f64>("the feature table", &[2, trials, layout.columns.len()])?;
    let (matrices, channels) = (phases * settings.covariance_bands().count(), layout.names.len());
    if matrices > 0 {
        let shape = [2, trials, matrices, channels, channels];
        work::ensure_fits::<f64>("the covariance matrices", &shape)?;
    }
    let analyzer = Analyzer::new(settings, &layout, recording.rate())?;
    let cutter = Cutter::new(recording, &layout, analyzer.shortest_phase());
    let mut job = Job { settings, layout: &layout, analyzer, cutter };

    let located =
        work::try_map(trials, || (), |(), trial| Ok::<_, Error>(job.locate(windows, trial)))?;
    job.analyzer.prewhiten(&job.cutter, located.iter().flatten().flatten().collect());
    let limits = job.limits(&located)?;
    let row = |trial: usize| match &located[trial] {
        Ok(phases) => job.row(phases, limits.as_ref()),
        Err(reason) => Ok(Err(reason.clone())),
    };
    let stage = Stage::new(Stage::FEATURES, trials, progress, |fingerprint| {
        let data = recording.data();
        fingerprint.settings(&(settings, montage, recording.rate(), data.ncols())).values(windows);
        for &channel in &layout.channels {
            fingerprint.values(data.row(channel));
        }
        job.identify_custom_measures(&located, fingerprint);
    });
    // An excluded trial travels as an empty item. If it comes from elsewhere, it is tried again.
    let reasons = vec![OnceLock::new(); trials];
    let item = |(): &mut (), trial: usize| {
        let outcome = row(trial)?.map_err(|reason| reasons[trial].set(reason));
        Ok::<_, Error>(outcome.unwrap_or_default())
    };
    let items = stage.map(progress, || (), item)?;
    let outcome = |(trial, values): (usize, Vec<f64>)| match reasons[trial].get() {
        _ if !values.is_empty() => Ok(Ok(values)),
        Some(reason) => Ok(Err(reason.clone())),
        None => row(trial),
    };
    let rows = items.into_iter().enumerate().map(outcome).collect::<Result<_>>()?;
    job.table(&located, rows)
}

struct Job<'a> {
    settings: &'a Electome,
    layout: &'a Layout,
    analyzer: Analyzer<'a>,
    cutter: Cutter<'a>,
}

impl Job<'_> {
    fn locate(&self, windows: ArrayView3<'_, f64>, trial: usize) -> Outcome<Phases> {
        let window = |phase: usize| [0, 1].map(|end| windows[[trial, phase, end]]);
        let names = self.settings.phases.iter().enumerate();
        names.map(|(phase, name)| self.cutter.locate(name, window(phase))).collect()
    }

    /// A user's code cannot be hashed, so we hash its values on a few trials.
    fn identify_custom_measures(&self, located: &[Outcome<Phases>], fingerprint: &mut Fingerprint) {
        let usable = Vec::from_iter(located.iter().flatten());
        for samples in spread(usable.len()).take(FINGERPRINTED_TRIALS).flat_map(|at| usable[at]) {
            match self.analyzer.custom_cells(&self.cutter, samples) {
                Ok(cells) => fingerprint.rounded(cells.iter().map(|(_, value)| value)),
                Err(error) => fingerprint.settings(&error),
            };
        }
    }

    fn limits(&self, located: &[Outcome<Phases>]) -> Result<Option<AmplitudeLimits>> {
        let Some(rule) = self.settings.rejection.filter(|_| located.iter().any(Result::is_ok))
        else {
            return Ok(None);
        };
        let mut failure = None;
        let trials = located.iter().flatten().map(|phases| self.cutter.joined(phases));
        let limits =
            rule.fit(trials.map_while(|trial| trial.map_err(|error| failure = Some(error)).ok()));
        failure.map_or(limits.map(Some), Err)
    }

    /// The table's columns, and then the upper triangle of each covariance matrix.
    fn row(&self, phases: &Phases, limits: Option<&AmplitudeLimits>) -> Result<Outcome<Vec<f64>>> {
        if let Some(limits) = limits
            && let Some(excess) = limits.check(self.cutter.joined(phases)?.view())?
        {
            let channel = self.layout.names[excess.channel].clone();
            return Ok(Err(Reason::Amplitude { channel, share: excess.share }));
        }
        let mut cells = Vec::new();
        for (samples, phase) in phases.iter().zip(&self.settings.phases) {
            let mut values = match self.analyzer.cells(&self.cutter, samples) {
                Ok(values) => values,
                Err(error @ (Error::Singular { .. } | Error::NotConverged { .. })) => {
                    return Ok(Err(Reason::Undefined {
                        phase: phase.clone(),
                        cause: error.to_string(),
                    }));
                }
                Err(error) => return Err(error),
            };
            for (cell, value) in self.analyzer.custom_cells(&self.cutter, samples)? {
                // Checked in every phase, since dividing by an infinite baseline gives a finite 0.
                if !value.is_finite() {
                    let feature = &self.layout.cells[cell].feature;
                    let feature = Feature { phase: phase.clone(), ..feature.clone() };
                    return Ok(Err(undefined(feature, value)));
                }
                values[cell] = value;
            }
            cells.push(values);
        }
        let columns = self.layout.columns.iter().map(|column| self.value(column, &cells));
        let mut row: Outcome<Vec<f64>> = columns.collect();
        if let Ok(row) = &mut row {
            for samples in phases {
                for matrix in self.analyzer.covariances(&self.cutter, samples)? {
                    row.extend(TangentSpace::entries(matrix.nrows()).iter().map(|&at| matrix[at]));
                }
            }
        }
        Ok(row)
    }

    /// `triangles` holds the end of each kept trial's [row](Self::row).
    fn covariances(&self, triangles: &[Vec<f64>]) -> Vec<Covariances> {
        let (channels, mut all) = (self.layout.names.len(), Vec::new());
        for phase in &self.settings.phases {
            for (band, _) in self.settings.covariance_bands() {
                let entries = TangentSpace::entries(channels);
                let mut matrices = Array3::zeros((triangles.len(), channels, channels));
                for (mut matrix, values) in matrices.outer_iter_mut().zip(triangles) {
                    for (&[a, b], &value) in
                        entries.iter().zip(&values[all.len() * entries.len()..])
                    {
                        (matrix[[a, b]], matrix[[b, a]]) = (value, value);
                    }
                }
                all.push(Covariances { phase: phase.clone(), band: band.into(), matrices });
            }
        }
        all
    }

    fn value(&self, column: &Column, cells: &[Vec<f64>]) -> Outcome<f64> {
        let absolute = cells[column.phase][column.cell];
        let value = match column.baseline.map(|phase| cells[phase][column.cell]) {
            None => absolute,
            Some(baseline) if self.layout.cells[column.cell].subtracts_baseline => {
                absolute - baseline
            }
            Some(baseline) => absolute / baseline,
        };
        if value.is_finite() {
            return Ok(value);
        }
        Err(undefined(self.layout.feature(column, &self.settings.phases), value))
    }

    fn table(
        &self,
        located: &[Outcome<Phases>],
        rows: Vec<Outcome<Vec<f64>>>,
    ) -> Result<FeatureTable> {
        let (mut trials, mut values, mut exclusions) = (Vec::new(), Vec::new(), Vec::new());
        let mut triangles = Vec::new();
        for (trial, row) in rows.into_iter().enumerate() {
            match row {
                Ok(mut row) => {
                    trials.push(trial);
                    triangles.push(row.split_off(self.layout.columns.len()));
                    values.extend(row);
                }
                Err(reason) => exclusions.push(Exclusion { trial, reason }),
            }
        }
        if trials.is_empty() {
            return Err(Error::AllExcluded {
                trials: located.len(),
                reason: exclusions[0].reason.to_string(),
            });
        }
        let kept: Vec<&Phases> = trials.iter().flat_map(|&trial| &located[trial]).collect();
        let columns = &self.layout.columns;
        Ok(FeatureTable {
            features: columns
                .iter()
                .map(|column| self.layout.feature(column, &self.settings.phases))
                .collect(),
            values: Array2::from_shape_vec((trials.len(), columns.len()), values)
                .expect("whole rows"),
            trials,
            exclusions,
            warnings: self.warnings(&kept)?,
            covariances: self.covariances(&triangles),
        })
    }

    fn warnings(&self, kept: &[&Phases]) -> Result<Vec<Warning>> {
        let mut warnings = self.layout.warnings.clone();
        warnings.extend(Resampling::advice(self.analyzer.rate, self.settings.bands.span()?.high()));
        for (index, phase) in self.settings.phases.iter().enumerate() {
            let trials = kept
                .iter()
                .filter(|phases| self.analyzer.shortens_wpli(phases[index].len()))
                .count();
            if trials > 0 {
                warnings.push(Warning::ShortPhase { phase: phase.clone(), trials });
            }
        }
        let typical = |(index, phase): (usize, &String)| {
            let mut lengths = Vec::from_iter(kept.iter().map(|phases| phases[index].len()));
            (*lengths.select_nth_unstable(kept.len() / 4).1, phase.clone())
        };
        // The phase that is shortest in a quarter of the trials is smoothed most.
        if let Some((samples, phase)) = self.settings.phases.iter().enumerate().map(typical).min() {
            warnings.extend(self.analyzer.blur(&phase, samples));
        }
        let phases: Vec<_> = kept.iter().copied().flatten().collect();
        warnings.extend(self.analyzer.mains(&self.cutter, &phases));
        warnings.extend(self.analyzer.transients(&self.cutter, &phases)?);
        if let Some(longest) = phases.iter().max_by_key(|samples| samples.len()) {
            warnings.extend(self.analyzer.stop_bands(&self.cutter.detrended(longest)?)?);
        }
        Ok(warnings)
    }
}

fn undefined(feature: Feature, value: f64) -> Reason {
    Reason::Undefined { cause: format!("{feature} is {value}"), phase: feature.phase }
}
