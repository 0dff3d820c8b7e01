//! The figures of a decoded study, each with its caption.

use std::collections::{HashMap, HashSet};

use workmem_core::ndarray::Array2;
use workmem_plot::{Axis, Chart, Colors, Coordinates, HeatMap, NullChart, Result, Series, Svg};
use workmem_signal::electome::{Feature, Summary};
use workmem_study::{Scope, SiteScore};

use super::DecodingReport;
use crate::words::count;

/// Enough for one connection with the human bands.
const MATRIX_ROWS: usize = 56;
const MOST_TICKS: usize = 8;

impl DecodingReport<'_> {
    /// Every decoder's balanced accuracy against its null distribution, with the corrected p.
    ///
    /// # Errors
    /// If there are too many decoders for one figure. The [page](Self::page) spreads them over several.
    pub fn figure(&self) -> crate::Result<Svg> {
        Ok(nulls(self, &self.result.scores).0?)
    }
}

/// Some of the decoders, on an axis that holds them all.
pub(super) fn nulls(report: &DecodingReport<'_>, part: &[SiteScore]) -> (Result<Svg>, String) {
    let all = &report.result.scores;
    let values = all.iter().flat_map(|score| null(score).chain([observed(score)]));
    let (low, high) = values.fold((1.0, 0.0), |(low, high), v| (v.min(low), v.max(high)));
    // A site may lack one of the classes.
    let classes = |score: &SiteScore| score.test.observed.class_names.len();
    let shared = Some(classes(&part[0])).filter(|&n| part.iter().all(|score| classes(score) == n));
    let chance = shared.map(|classes| 1.0 / classes as f64);
    let axis = Axis::unitless("Balanced accuracy").with_range(
        chance.map_or(low, |chance| chance.min(low)) - 0.02,
        chance.map_or(high, |chance| chance.max(high)) + 0.02,
    );
    let title = report.provenance.titled("Decoders, with Holm-corrected p");
    let chart = NullChart::new(title, chance.into_iter().fold(axis, Axis::with_reference));
    let chart = part.iter().fold(chart, |chart, score| {
        chart.with_row(report.title(score), null(score), observed(score), score.p_holm)
    });
    let up_to = if report.result.most_permutations.is_some() { "up to " } else { "" };
    let shuffles = format!("{up_to}{}", count(report.permutations(), "shuffle"));
    let mut caption = format!(
        "Each decoder's balanced accuracy against that of {} of the labels, from the best decoder \
         to the worst. The p is one-sided and Holm-corrected for {}.",
        shuffles,
        count(all.len(), "decoder"),
    );
    if let Some(classes) = shared {
        caption +=
            &format!(" The dashed line marks 1/{classes}, but the test is against the null.");
    }
    if part.len() < all.len() {
        caption += &format!(" This figure shows {} of them.", part.len());
    }
    (chart.render(), caption)
}

/// A decoder's weights, by measure and band against phase.
pub(super) fn predictors(report: &DecodingReport<'_>, score: &SiteScore) -> (Result<Svg>, String) {
    let row_of = |feature: &Feature| row_name(feature, score.site == Scope::AllConnections);
    let ranked = distinct(score.predictors.iter().map(|predictor| row_of(&predictor.feature)));
    let shown: HashSet<_> = ranked.iter().take(MATRIX_ROWS).collect();
    let by_feature: HashMap<_, _> = score.predictors.iter().map(|p| (&p.feature, p)).collect();
    // The study's own order keeps bands and phases in theirs.
    let features = report.features.sites.iter().flat_map(|site| &site.features);
    let cells: Vec<_> = (features.filter_map(|feature| by_feature.get(feature)))
        .map(|&predictor| (row_of(&predictor.feature), column_name(&predictor.feature), predictor))
        .filter(|(row, ..)| shown.contains(row))
        .collect();
    let rows = distinct(cells.iter().map(|(row, ..)| row.clone()));
    let columns = distinct(cells.iter().map(|(_, column, _)| column.clone()));
    let cells: HashMap<_, _> = cells.iter().map(|(row, column, p)| ((row, column), *p)).collect();
    let grid = Array2::from_shape_fn((rows.len(), columns.len()), |(row, column)| {
        cells.get(&(&rows[row], &columns[column])).copied()
    });
    let map = HeatMap::new(
        report.provenance.titled(&format!("Predictors of {}", report.explained(score))),
        &grid.map(|cell| cell.map_or(f64::NAN, |predictor| predictor.weight)),
        Coordinates::named("Measure and band", &rows),
        Coordinates::named("Phase", &columns),
        Colors::sequential(Axis::unitless("Weight")),
    )
    .with_outline("Selected", &grid.map(|cell| cell.is_some_and(|predictor| predictor.selected)))
    .with_missing("Not measured", &grid.map(Option::is_none));
    let mut caption = "How much the decoder leans on each feature. A feature that only cancels \
                       noise can weigh much, and correlated features share their weight."
        .to_owned();
    if rows.len() < ranked.len() {
        caption += &format!(
            " Of {} rows, the {} with the top predictors are shown.",
            ranked.len(),
            rows.len()
        );
    }
    (map.render(), caption)
}

pub(super) fn curve(report: &DecodingReport<'_>, score: &SiteScore) -> (Result<Svg>, String) {
    let counts: Vec<_> = score.curve.iter().map(|&(count, _)| count as f64).collect();
    let scores: Vec<_> = score.curve.iter().map(|(_, at)| at.balanced_accuracy).collect();
    let mut x = Axis::unitless("Number of predictors").with_log_scale();
    if counts.len() <= MOST_TICKS {
        x = x.with_ticks(&counts);
    }
    let y = Axis::unitless("Balanced accuracy");
    let (y, remark) = match report.training_protocol() {
        Some(_) => (y, "These scores are from within the training protocol, and show no transfer."),
        None => (
            y.with_reference(score.test.null_balanced_accuracy),
            "The dashed line is the whole decoder's mean with shuffled labels.",
        ),
    };
    let title = report.provenance.titled(&format!("Accuracy curve of {}", report.explained(score)));
    let mut chart = Chart::new(title, x, y).with_series(Series::points("", &counts, &scores));
    if counts.len() > 1 {
        chart = chart.with_series(Series::line("", &counts, &scores));
    }
    let caption = format!(
        "The decoder with only its heaviest features, ranked within each training part. {remark} \
         The peak is chosen on the test trials, so do not report it as the decoder's accuracy."
    );
    (chart.render(), caption)
}

fn observed(score: &SiteScore) -> f64 {
    score.test.observed.scores.balanced_accuracy
}

fn null(score: &SiteScore) -> impl Iterator<Item = f64> {
    score.test.null.iter().map(|scores| scores.balanced_accuracy)
}

fn row_name(feature: &Feature, with_site: bool) -> String {
    let site = with_site.then(|| feature.site.to_string());
    let direction = feature.direction.as_ref().map(|d| format!("{}>{}", d.source, d.target));
    let summary = match feature.summary {
        Summary::Peak => Some("peak".to_owned()),
        Summary::PeakFrequency => Some("peak-frequency".to_owned()),
        _ => None,
    };
    let (measure, band) = (Some(feature.quantity.to_string()), Some(feature.band.clone()));
    [site, measure, direction, band, summary].into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn column_name(feature: &Feature) -> String {
    format!("{}{}", feature.phase, if feature.relative { " relative" } else { "" })
}

/// In the order of their first appearance.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    names.filter(|name| seen.insert(name.clone())).collect()
}
