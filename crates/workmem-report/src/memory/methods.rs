//! How the choices were fitted, in words that follow from the settings.

use workmem_behavior::memory::{Parameter, Search};

use super::names::{Model, name_and_unit};
use super::{DROPPED, MemoryReport, Screening, UNNAMED, groups};
use crate::words::{count, list, percent};
use crate::{Error, Result};

pub(super) fn paragraphs(report: &MemoryReport<'_>) -> Result<Vec<String>> {
    let paragraphs = [trials(report).join(" "), model(report)?.join(" "), groups::methods(report)];
    Ok(paragraphs.into_iter().filter(|text| !text.is_empty()).collect())
}

fn trials(report: &MemoryReport<'_>) -> Vec<String> {
    let mut text = Vec::new();
    if report.provenance.simulation.is_some() {
        text.push("The data were simulated.".into());
    }
    text.extend(report.screening.iter().flat_map(|screening| screened(report, screening)));
    // The screening's sentences have counted the inaccurate subjects that were left out.
    let mut unfitted = report.unfitted();
    let (left_out, subjects) =
        (report.left_out(), report.screening.iter().flat_map(|own| &own.subjects));
    let counted: Vec<_> =
        subjects.filter(|(_, inaccurate)| *inaccurate).map(|(name, _)| name).collect();
    unfitted.retain(|own| !(left_out.contains(own) && counted.contains(&&own.0)));
    let (dropped, failed): (Vec<_>, Vec<_>) = unfitted.iter().partition(|(_, why)| why == DROPPED);
    if !dropped.is_empty() {
        text.push(format!(
            "After the screening, the analysis left out {}.",
            count(dropped.len(), report.unit())
        ));
    }
    if !failed.is_empty() {
        text.push(format!("{} could not be fitted.", count(failed.len(), report.unit())));
    }
    text.extend(report.provenance.preparation.clone());
    text
}

fn screened(report: &MemoryReport<'_>, screening: &Screening) -> [String; 3] {
    let rules = &screening.rules;
    let excluded = if screening.timed {
        format!(
            "Trials were excluded if they had no answer, or a response time of at most {} s or \
             more than {} standard deviations above the subject's mean.",
            rules.fastest, rules.deviations
        )
    } else {
        "Trials without an answer were excluded, and none by its response time.".into()
    };
    let left_out = report.left_out();
    let inaccurate = || screening.subjects.iter().filter(|(_, inaccurate)| *inaccurate);
    let is_left_out = |name: &String| left_out.iter().any(|(other, _)| other == name);
    let least = percent(rules.min_accuracy);
    let accuracy = match inaccurate().filter(|(name, _)| is_left_out(name)).count() {
        _ if is_left_out(&UNNAMED.into()) => {
            format!(
                "Below {least} correct, the rules flagged {}.",
                count(inaccurate().count(), report.unit())
            )
        }
        0 => format!("Subjects below {least} correct were flagged, but not excluded."),
        excluded => format!(
            "Of {} below {least} correct, the analysis excluded {excluded}.",
            count(inaccurate().count(), report.unit())
        ),
    };
    let by_rules = count(screening.trials.len() - screening.unusable, "trial");
    let removed = match screening.unusable {
        0 => format!("This removed {by_rules}."),
        rows => format!(
            "This removed {by_rules}, besides {} with a missing or unusable value.",
            count(rows, "row")
        ),
    };
    [excluded, removed, accuracy]
}

fn model(report: &MemoryReport<'_>) -> Result<Vec<String>> {
    let who = report.fitted_subjects();
    let apart = if report.has_conditions() { ", with one fit for each condition" } else { "" };
    let data = match report.pooled {
        Some(_) => format!("the pooled trials of {who}{apart}"),
        None => format!("each subject's trials separately, for {who}{apart}"),
    };
    let mut text = vec![
        format!(
            "The memory-diffusion model of Monov et al. (2024) was fitted by maximum likelihood to {data}."
        ),
        "In it, the remembered location diffuses with the square root of the delay, and the answer \
         is “different” if it lies beyond a threshold from the test. Choice probabilities were \
         integrated exactly."
            .into(),
    ];
    let models = &report.models;
    let extensions = [
        (Parameter::Lapse, "A lapse reverses the answer with a fixed probability."),
        (
            Parameter::MemoryLoss,
            "With memory loss, the memory vanishes at a constant rate, and the answer is then a guess.",
        ),
        (
            Parameter::DecisionNoise,
            "With decision noise, a logistic function of that scale replaces the step at the threshold.",
        ),
    ];
    for (parameter, meaning) in extensions {
        let mut bounds = models.iter().flat_map(Model::bounds);
        if bounds.any(|(own, (_, high))| own == parameter && high > 0.0) {
            text.push(meaning.into());
        }
    }
    let variant = |model: &Model| format!("{} ({})", model.variant, model.free_names());
    text.push(match &models[..] {
        [one] => format!("Only variant {} was fitted.", variant(one)),
        several => format!(
            "Variants {} were compared by their summed Bayesian information criterion, which was \
             lowest for variant {}.",
            list(several.iter().map(variant)),
            report.best().variant
        ),
    });
    let (mut ranges, mut searches) = (Vec::new(), Vec::new());
    for model in models {
        for (parameter, (low, high)) in model.bounds() {
            let (name, unit) = name_and_unit(parameter);
            let unit = unit.map(|unit| format!(" ({unit})")).unwrap_or_default();
            let name = name.to_lowercase() + &unit;
            if low < high {
                add_once(&mut ranges, format!("{name} {low}–{high}"));
            } else if low > 0.0 || model.variant.free().contains(&parameter) {
                text.push(format!("In variant {}, the {name} was fixed at {low}.", model.variant));
            }
        }
        let search = match model.search {
            Search::Multistart(starts) => format!(
                "damped Gauss-Newton and BFGS descents from {} and from thresholds at tested distances",
                count(starts, "seeded start")
            ),
            Search::Swarm => "a particle swarm".into(),
            other => return Err(Error::Undescribed(format!("the search {other:?}"))),
        };
        add_once(&mut searches, search);
    }
    text.push(format!(
        "The optimum was sought by {}, within these bounds: {}.",
        list(searches),
        list(ranges)
    ));
    text.extend(report.interval_kind().map(|kind| format!("Intervals are {kind}.")));
    Ok(text)
}

fn add_once(texts: &mut Vec<String>, text: String) {
    if !texts.contains(&text) {
        texts.push(text);
    }
}
