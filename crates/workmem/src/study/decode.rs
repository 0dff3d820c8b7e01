use std::ops::ControlFlow;

use workmem_core::{Progress, Seed};
use workmem_ml::{Classifier, Dataset, Decoder, PermutationTest, Resampler};
use workmem_signal::electome::Site;
use workmem_stats::Correction;

use super::{Error, Features, Result, SiteFeatures, Warning};

/// A p of 0.05 takes this many arrangements of the labels.
const ARRANGEMENTS_FOR_5_PERCENT: usize = 20;

/// The decoders of a study, from [`Features::decode`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Report {
    /// From the highest balanced accuracy to the lowest.
    pub scores: Vec<SiteScore>,
    /// The features' warnings, then those of decoding.
    pub warnings: Vec<Warning>,
}

/// How well one connection or region predicts the class.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SiteScore {
    /// The connection or region.
    pub site: Site,
    /// The number of its features.
    pub features: usize,
    /// The number of trials that have it.
    pub trials: usize,
    /// Its scores, feature weights, null distribution and uncorrected p.
    pub test: PermutationTest,
    /// The p corrected for all decoders of the report (Holm 1979).
    pub p_holm: f64,
}

impl Features {
    /// Runs the [permutation test](Decoder::permutation_test) of `decoder` on each connection and
    /// region, with the trials' subjects, sessions and groups.
    ///
    /// ```no_run
    /// use workmem::{Progress, Seed, ml::Decoder, study::SimulatedMice};
    ///
    /// let (mice, silent) = (SimulatedMice::new(4, 60, Seed::new(0))?, Progress::none());
    /// let features = mice.study().features(|mouse| mice.recording(mouse), &silent)?;
    /// let report = features.decode(&Decoder::new(), 199, Seed::new(0), &silent)?;
    /// assert_eq!(report.scores[0].site.to_string(), "dHC-PFC");
    /// # Ok::<(), workmem::study::Error>(())
    /// ```
    ///
    /// All sites use the one seed, so those with the same trials meet the same splits and shuffles.
    /// A site whose trials cannot be decoded gets [`Warning::NotDecoded`] instead of a score.
    ///
    /// # Errors
    /// If there is no permutation, no site can be decoded, or the work is cancelled.
    pub fn decode<C: Classifier, R: Resampler>(
        &self,
        decoder: &Decoder<C, R>,
        permutations: usize,
        seed: Seed,
        progress: &Progress<'_>,
    ) -> Result<Report> {
        if permutations == 0 {
            return Err(Error::invalid("the number of permutations", 0, "at least 1"));
        }
        self.check()?;
        let counter = progress.stage("decoding", self.sites.len().saturating_mul(permutations))?;
        let onward = Progress::new(|_, done, _| match counter.advance(usize::from(done > 0)) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        });
        let (mut scores, mut failures) = (Vec::new(), Vec::new());
        for site in &self.sites {
            let test = (self.labeled(site))
                .and_then(|data| decoder.permutation_test(&data, permutations, seed, &onward));
            let (trials, features) = site.values.dim();
            match test {
                Ok(test) => {
                    let (site, p_holm) = (site.site.clone(), test.p);
                    scores.push(SiteScore { site, features, trials, test, p_holm });
                }
                Err(workmem_ml::Error::Core(cause)) => return Err(cause.into()),
                Err(cause) => failures.push((site, cause)),
            }
        }
        let largest = failures.iter().rev().max_by_key(|(site, _)| site.rows.len());
        if let Some((site, cause)) = largest.filter(|_| scores.is_empty()) {
            return Err(Error::Undecodable {
                site: site.site.to_string(),
                trials: site.rows.len(),
                excluded: self.exclusions.len(),
                cause: cause.clone(),
            });
        }

        let p: Vec<f64> = scores.iter().map(|score| score.test.p).collect();
        for (score, p_holm) in scores.iter_mut().zip(Correction::Holm.adjust(&p)?) {
            score.p_holm = p_holm;
        }
        let accuracy = |score: &SiteScore| score.test.observed.scores.balanced_accuracy;
        scores.sort_by(|a, b| accuracy(b).total_cmp(&accuracy(a)));
        let mut warnings = self.warnings.clone();
        warnings.extend(failures.into_iter().map(|(site, cause)| Warning::NotDecoded {
            site: site.site.clone(),
            cause: cause.to_string(),
        }));
        for SiteScore { site, test, .. } in &scores {
            let of_site = |warning| Warning::Decoder { site: site.clone(), warning };
            warnings.extend(test.observed.warnings.iter().cloned().map(of_site));
        }
        if permutations < ARRANGEMENTS_FOR_5_PERCENT * scores.len() - 1 {
            let needed = ARRANGEMENTS_FOR_5_PERCENT * scores.len() - 1;
            warnings.push(Warning::FewPermutations { needed });
        }
        Ok(Report { scores, warnings })
    }

    /// One site's trials with their classes, subjects, sessions and groups, for an analysis of your own.
    ///
    /// # Errors
    /// If there is no such site, or its trials are all of one class.
    pub fn dataset(&self, site: &Site) -> Result<Dataset> {
        self.check()?;
        let Some(found) = self.sites.iter().find(|known| known.site == *site) else {
            let names: Vec<_> = self.sites.iter().map(|known| known.site.to_string()).collect();
            return Err(Error::invalid("the site", site, format!("one of {}", names.join(", "))));
        };
        Ok(self.labeled(found)?)
    }

    fn labeled(&self, site: &SiteFeatures) -> workmem_ml::Result<Dataset> {
        let trials = || site.rows.iter().map(|&row| &self.trials[row]);
        let data = Dataset::new(site.values.view(), trials().map(|trial| &trial.label))?
            .with_subjects(trials().map(|trial| &trial.subject))?
            .with_sessions(trials().map(|trial| trial.session))?;
        let groups: Vec<_> = trials().filter_map(|trial| trial.group.as_ref()).collect();
        if groups.is_empty() { Ok(data) } else { data.with_groups(groups) }
    }

    /// The fields are public, so a caller may have changed them.
    fn check(&self) -> Result<()> {
        match self.sites.iter().flat_map(|site| &site.rows).max() {
            None => Err(Error::invalid("the number of sites with trials", 0, "at least 1")),
            Some(&row) if row >= self.trials.len() => {
                Err(Error::invalid("a site's row", row, format!("below {}", self.trials.len())))
            }
            Some(_) => Ok(()),
        }
    }
}
