//! Whom a decoder's effect holds for, and which decoders it beats.

use workmem_ml::Exchange;
use workmem_study::{Contrast, SiteScore};

use super::{DecodingReport, figures};
use crate::page::{Body, Table};
use crate::words::{count, p_statement, p_value};

const OPEN_VERDICTS: usize = 6;
const CONFUSIONS_DRAWN: usize = 3;

impl DecodingReport<'_> {
    /// In plain words, how far a significant decoder's effect can be trusted.
    pub(super) fn verdict(&self, score: &SiteScore) -> Option<String> {
        let (title, subjects) = (self.title(score), &score.test.subjects);
        let is_above = |own: &&workmem_ml::SubjectScore| {
            own.null_balanced_accuracy.is_some_and(|null| own.balanced_accuracy > null)
        };
        // As in the test, a subject of one class counts only if labels move between subjects.
        let between = matches!(score.test.exchange, Exchange::WholeGroups | Exchange::AllTrials);
        let tested = || subjects.iter().filter(|own| own.classes > 1 || between);
        let above = tested().filter(is_above).count();
        let above = format!("{above} of {} above the null", count(tested().count(), "subject"));
        (score.significant && !subjects.is_empty()).then(|| match score.test.p_subjects {
            Some(p) if p <= self.analysis.alpha => {
                format!("The effect of {title} holds across subjects ({}; {above}).", p_statement(p))
            }
            Some(p) => format!(
                "The effect of {title} shows only in the pooled trials. It is not significant across \
                 subjects ({}; {above}), so a few of them may carry it.",
                p_statement(p)
            ),
            None if subjects.len() == 1 => format!(
                "The effect of {title} shows in the pooled trials of one subject. A test across subjects \
                 needs at least three, so it may not hold for others."
            ),
            None => format!(
                "The effect of {title} shows in the pooled trials. A test across subjects needs at \
                 least three with two classes each, so it may not hold for other subjects."
            ),
        })
    }

    /// How many of the decoders below a significant one it beats.
    pub(super) fn standing(&self, rank: usize) -> Option<String> {
        let below: Vec<_> = self.result.contrasts.iter().filter(|own| own.first == rank).collect();
        let beats =
            |own: &&&Contrast| own.difference.estimate > 0.0 && own.p_holm <= self.analysis.alpha;
        (self.result.scores[rank].significant && !below.is_empty()).then(|| {
            let beaten = below.iter().filter(beats).count();
            format!("Decoders that score significantly lower: {beaten} of {}.", below.len())
        })
    }

    pub(super) fn subjects(&self, body: &mut Body) {
        let scores = &self.result.scores;
        body.heading("Subjects and classes");
        let verdict = |(rank, score)| {
            let sentences =
                Vec::from_iter(self.verdict(score).into_iter().chain(self.standing(rank)));
            (!sentences.is_empty()).then(|| sentences.join(" "))
        };
        let verdicts = Vec::from_iter(scores.iter().enumerate().filter_map(verdict));
        body.first_few(&verdicts, OPEN_VERDICTS, "significant decoder", |body, text| {
            body.text(text)
        });
        let best =
            scores.iter().take(CONFUSIONS_DRAWN).map(|score| figures::confusion(self, score));
        let caption =
            "What the trials of each class were taken for, in per cent, by the best decoders.";
        body.figure("the confusion matrices", best, caption);
        body.first_few(scores, CONFUSIONS_DRAWN, "decoder", |body, score| {
            let summary = format!("Subjects and confusion matrix of {}", self.title(score));
            body.folded(&summary, |body| self.breakdown(body, score));
        });
        let name =
            |rank: usize| scores.get(rank).map(|score| self.title(score)).unwrap_or_default();
        body.table(
            Table::new("Differences between decoders", &self.result.contrasts)
                .text("First", |own| name(own.first))
                .text("Second", |own| name(own.second))
                .number("Shared trials", |own| own.difference.trials)
                .number("Difference", |own| format!("{:.3}", own.difference.estimate))
                .number("95 % interval", |own| {
                    interval(Some([own.difference.low, own.difference.high]))
                })
                .number("p (Holm)", |own| p_value(own.p_holm))
                .with_note(
                    "Each significant decoder's balanced accuracy against each other's. The p is \
                     two-sided and corrected for all pairs of decoders; the interval is not.",
                ),
        );
    }

    fn breakdown(&self, body: &mut Body, score: &SiteScore) {
        let (title, observed) = (self.title(score), &score.test.observed);
        body.table(
            Table::new(format!("Subjects of {title}"), &score.test.subjects)
                .text("Subject", |own| &own.subject)
                .number("Trials", |own| own.trials)
                .number("Classes", |own| own.classes)
                .number("Balanced accuracy", |own| format!("{:.3}", own.balanced_accuracy))
                .number("Shuffled", |own| {
                    own.null_balanced_accuracy.map(|null| format!("{null:.3}")).unwrap_or_default()
                }),
        );
        let counts = observed.confusion.counts();
        let rows: Vec<_> = observed.class_names.iter().zip(counts.rows()).collect();
        let mut table = Table::new(format!("Confusion matrix of {title}"), &rows)
            .text("True class", |row| row.0);
        for (column, class) in observed.class_names.iter().enumerate().take(counts.ncols()) {
            table = table.number(&format!("Taken for {class}"), |row| row.1[column]);
        }
        body.table(table.with_note("A trial counts each time that it is tested."));
    }
}

/// "0.612 to 0.734", or nothing.
pub(super) fn interval(ends: Option<[f64; 2]>) -> String {
    ends.map(|[low, high]| format!("{low:.3} to {high:.3}")).unwrap_or_default()
}
