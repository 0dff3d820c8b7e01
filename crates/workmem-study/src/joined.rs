//! The features of each decoder, of which some join several sites.

use std::collections::BTreeSet;

use workmem_core::ndarray::{Array2, Axis};
use workmem_core::work;
use workmem_ml::Dataset;
use workmem_signal::electome::Site;

use crate::select::Input;
use crate::{
    CovarianceFeatures, Decoding, Error, Features, Result, Scope, SiteFeatures, Sites, Warning,
    Whitening,
};

impl Features {
    /// As [`dataset`](Self::dataset), with the columns of all connections side by side, in the
    /// order of `sites`. Only trials that have every connection take part.
    ///
    /// # Errors
    /// If there is no connection, no trial has them all, or those are all of one class.
    pub fn dataset_of_connections(&self) -> Result<Dataset> {
        self.check()?;
        Ok(self.all_connections()?.dataset(self, None, &Decoding::new())?)
    }

    /// As [`dataset`](Self::dataset), with the columns of the decoder [`Sites::Everything`].
    ///
    /// # Errors
    /// If no site and no trial is complete, or the trials are all of one class.
    pub fn dataset_of_everything(&self) -> Result<Dataset> {
        self.check()?;
        Ok(self.everything(&mut Vec::new())?.dataset(self, None, &Decoding::new())?)
    }

    /// As [`dataset`](Self::dataset), with the [features of covariance](Self::covariance).
    ///
    /// # Errors
    /// If covariance was not measured, the recordings share no channel, or there is one class.
    pub fn dataset_of_covariance(&self) -> Result<Dataset> {
        if self.matrices.is_empty() {
            return Err(Error::invalid(
                "the measure covariance",
                "missing",
                "among the electome's",
            ));
        }
        let input = Input::from(self.matrices.features(&self.trials)?);
        Ok(input.dataset(self, None, &Decoding::new())?)
    }

    /// What `sites` asks for, then covariance with the way that it was whitened.
    pub(crate) fn inputs(
        &self,
        sites: Sites,
        warnings: &mut Vec<Warning>,
    ) -> Result<(Vec<Input>, Option<Whitening>)> {
        let each = self.sites.iter().filter(|_| matches!(sites, Sites::Each | Sites::Both));
        let mut inputs: Vec<_> = each.map(Input::from).collect();
        match sites {
            _ if self.sites.is_empty() => {}
            Sites::Each => {}
            Sites::Everything => inputs.push(self.everything(warnings)?),
            Sites::Together | Sites::Both => {
                let together = self.all_connections()?;
                let trials = self.trials.len() - together.rows.len();
                warnings.extend((trials > 0).then_some(Warning::MissingConnections { trials }));
                inputs.push(together);
            }
        }
        if self.matrices.is_empty() {
            return Ok((inputs, None));
        }
        let mut found = match self.matrices.features(&self.trials) {
            Err(cause @ Error::Invalid { .. }) if !inputs.is_empty() => {
                let (site, cause) = (Scope::Covariance, cause.to_string());
                warnings.push(Warning::NotDecoded { site, classifier: None, cause });
                return Ok((inputs, None));
            }
            found => found?,
        };
        let (left_out, whitening) = (std::mem::take(&mut found.left_out), found.whitening);
        let input = Input::from(found);
        warnings.extend(self.incomplete(&input, left_out));
        inputs.push(input);
        Ok((inputs, Some(whitening)))
    }

    fn all_connections(&self) -> Result<Input> {
        let sites: Vec<_> =
            self.sites.iter().filter(|s| matches!(s.site, Site::Connection(..))).collect();
        let rows = self.rows_with(&sites);
        if sites.is_empty() || rows.is_empty() {
            let needed = "at least 1; choose connections that some recording has together";
            return Err(Error::invalid("the number of trials with all connections", 0, needed));
        }
        side_by_side(Scope::AllConnections, &sites, rows)
    }

    fn everything(&self, warnings: &mut Vec<Warning>) -> Result<Input> {
        let all = Vec::from_iter(&self.sites);
        let (complete, partial): (Vec<_>, Vec<_>) =
            all.iter().copied().partition(|site| site.rows.len() == self.trials.len());
        let size = |sites: &[&SiteFeatures]| {
            self.rows_with(sites).len() * sites.iter().map(|own| own.features.len()).sum::<usize>()
        };
        let (sites, left_out) = match (size(&complete), size(&all)) {
            (0, 0) => {
                let needed = "at least 1; choose regions that the recordings share";
                return Err(Error::invalid("the number of sites that all trials have", 0, needed));
            }
            // Regions come last, and name best what is missing.
            (fewer_sites, fewer_trials) if fewer_sites > fewer_trials => {
                (complete, partial.iter().rev().map(|own| own.site.to_string()).collect())
            }
            _ => (all, Vec::new()),
        };
        let input = side_by_side(Scope::Everything, &sites, self.rows_with(&sites))?;
        warnings.extend(self.incomplete(&input, left_out));
        Ok(input)
    }

    fn rows_with(&self, sites: &[&SiteFeatures]) -> Vec<usize> {
        let everywhere = |row: &usize| sites.iter().all(|s| s.rows.binary_search(row).is_ok());
        (0..self.trials.len()).filter(everywhere).collect()
    }

    fn incomplete(&self, input: &Input, left_out: Vec<String>) -> Option<Warning> {
        let (site, trials) = (input.scope.clone(), self.trials.len() - input.rows.len());
        let mut subjects = BTreeSet::from_iter(self.trials.iter().map(|own| &own.subject));
        input.rows.iter().for_each(|&row| _ = subjects.remove(&self.trials[row].subject));
        let is_lacking = |own: &&SiteFeatures| {
            site == Scope::Everything && trials > 0 && own.rows.len() < self.trials.len()
        };
        let (regions, connections): (Vec<_>, Vec<_>) = self
            .sites
            .iter()
            .filter(is_lacking)
            .partition(|own| matches!(own.site, Site::Region(_)));
        let lacking = if regions.is_empty() { connections } else { regions };
        (trials > 0 || !left_out.is_empty()).then(|| Warning::Incomplete {
            site,
            trials,
            left_out,
            subjects: subjects.into_iter().cloned().collect(),
            lacking: lacking.iter().map(|own| own.site.to_string()).collect(),
        })
    }
}

impl From<CovarianceFeatures> for Input {
    fn from(CovarianceFeatures { features, rows, values, .. }: CovarianceFeatures) -> Self {
        Self { scope: Scope::Covariance, features, rows, values }
    }
}

/// Every site has all of `rows`.
fn side_by_side(scope: Scope, sites: &[&SiteFeatures], rows: Vec<usize>) -> Result<Input> {
    let features: Vec<_> = sites.iter().flat_map(|site| site.features.clone()).collect();
    work::ensure_fits::<f64>("the features of all connections", &[rows.len(), features.len()])?;
    let mut values = Array2::zeros((rows.len(), 0));
    for site in sites {
        let own: Vec<_> = rows.iter().filter_map(|row| site.rows.binary_search(row).ok()).collect();
        (values.append(Axis(1), site.values.select(Axis(0), &own).view()))
            .expect("every site has these rows");
    }
    Ok(Input { scope, features, rows, values })
}
