//! A study's features as JSON and as CSV.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;
use workmem::io::{self, Cell};
use workmem::ndarray::Array2;
use workmem::signal::electome::Feature;
use workmem::study::{CovarianceFeatures, Features, Scope, TrialRecord};

pub(crate) struct FeatureTables<'a> {
    pub(crate) features: &'a Features,
    pub(crate) covariance: Option<&'a CovarianceFeatures>,
}

/// The columns of one site, or of covariance.
struct Block<'a> {
    name: String,
    features: &'a [Feature],
    rows: &'a [usize],
    values: &'a Array2<f64>,
}

impl<'a> FeatureTables<'a> {
    pub(crate) fn json(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Site<'a> {
            features: Vec<String>,
            name: String,
            rows: &'a [usize],
            values: Vec<Vec<f64>>,
        }
        #[derive(Serialize)]
        struct All<'a> {
            sites: Vec<Site<'a>>,
            trials: &'a [TrialRecord],
        }
        let site = |block: Block<'a>| Site {
            features: block.names().collect(),
            values: block.values.outer_iter().map(|row| row.to_vec()).collect(),
            rows: block.rows,
            name: block.name,
        };
        let sites = self.sites().chain(self.covariance()).map(site).collect();
        All { sites, trials: &self.features.trials }
    }

    pub(crate) fn write_csv(&self, path: &Path) -> Result<()> {
        let (sites, covariance) = (Vec::from_iter(self.sites()), self.covariance());
        let mut header =
            ["subject", "session", "trial", "label", "group"].map(String::from).to_vec();
        header.extend(sites.iter().flat_map(Block::names));
        header.push("protocol".into());
        header.extend(covariance.iter().flat_map(Block::names));
        let rows = self.features.trials.iter().enumerate().map(|(index, trial)| {
            let mut cells = vec![
                Cell::Text(&trial.subject),
                Cell::Number(trial.session as f64),
                Cell::Number(trial.trial as f64),
                Cell::Text(&trial.label),
                trial.group.as_deref().map_or(Cell::Missing, Cell::Text),
            ];
            cells.extend(sites.iter().flat_map(|block| block.cells(index)));
            cells.push(trial.protocol.as_deref().map_or(Cell::Missing, Cell::Text));
            cells.extend(covariance.iter().flat_map(|block| block.cells(index)));
            cells
        });
        Ok(io::write_csv(path, &header, rows)?)
    }

    fn sites(&self) -> impl Iterator<Item = Block<'a>> {
        self.features.sites.iter().map(|own| Block {
            name: own.site.to_string(),
            features: &own.features,
            rows: &own.rows,
            values: &own.values,
        })
    }

    fn covariance(&self) -> Option<Block<'a>> {
        let CovarianceFeatures { features, rows, values, .. } = self.covariance?;
        Some(Block { name: Scope::Covariance.to_string(), features, rows, values })
    }
}

impl Block<'_> {
    fn names(&self) -> impl Iterator<Item = String> {
        self.features.iter().map(ToString::to_string)
    }

    fn cells(&self, trial: usize) -> impl Iterator<Item = Cell<'_>> {
        let row = self.rows.binary_search(&trial).ok();
        (0..self.features.len()).map(move |column| {
            row.map_or(Cell::Missing, |row| Cell::Number(self.values[[row, column]]))
        })
    }
}
