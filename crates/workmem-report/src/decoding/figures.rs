//! The figures of a decoded study, each with its caption.

use workmem_ml::Evaluation;
use workmem_plot::{Axis, Chart, Colors, Coordinates, HeatMap, NullChart, Result, Series, Svg};
use workmem_study::SiteScore;

use super::DecodingReport;
use crate::words::count;

const MOST_TICKS: usize = 8;

impl DecodingReport<'_> {
    /// Every decoder's balanced accuracy against its null, with its interval, subjects and corrected p.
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
    let values = all.iter().flat_map(|score| {
        let interval = score.test.observed.interval.into_iter().flatten();
        null(score).chain([observed(score)]).chain(interval).chain(subjects(score))
    });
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
        let chart = chart.with_row(report.title(score), null(score), observed(score), score.p_holm);
        let chart = chart.with_subjects(subjects(score));
        score
            .test
            .observed
            .interval
            .into_iter()
            .fold(chart, |own, [low, high]| own.with_interval(low, high))
    });
    let up_to = if report.result.most_permutations.is_some() { "up to " } else { "" };
    let shuffles = format!("{up_to}{}", count(report.permutations(), "shuffle"));
    let mut caption = format!(
        "Each decoder's balanced accuracy against that of {} of the labels, from the best decoder \
         to the worst. The p is one-sided and Holm-corrected for {}.",
        shuffles,
        count(all.len(), "decoder"),
    );
    if part.iter().any(|score| score.test.observed.interval.is_some()) {
        caption += " Bars are 95 % intervals.";
    }
    if let Some(classes) = shared {
        caption +=
            &format!(" The dashed line marks 1/{classes}, but the test is against the null.");
    }
    if part.len() < all.len() {
        caption += &format!(" This figure shows {} of them.", part.len());
    }
    (chart.render(), caption)
}

/// The share of each class's trials that was taken for each class.
pub(super) fn confusion(report: &DecodingReport<'_>, score: &SiteScore) -> Result<Svg> {
    let Evaluation { confusion, class_names, .. } = &score.test.observed;
    let mut shares = confusion.counts().mapv(|count| count as f64);
    for mut row in shares.rows_mut() {
        row *= 100.0 / row.sum().max(1.0);
    }
    HeatMap::new(
        report.provenance.titled(&format!("Confusion of {}", report.title(score))),
        &shares,
        Coordinates::named("True class", class_names),
        Coordinates::named("Taken for", class_names),
        Colors::sequential(Axis::new("Trials", "%").with_range(0.0, 100.0)),
    )
    .with_numbers(0)
    .render()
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

/// Those of one class have no score to compare, unless labels move between subjects.
fn subjects(score: &SiteScore) -> impl Iterator<Item = f64> {
    let all = &score.test.subjects;
    let has_classes = all.iter().any(|own| own.classes > 1);
    all.iter()
        .filter(move |own| all.len() > 1 && (own.classes > 1 || !has_classes))
        .map(|own| own.balanced_accuracy)
}
