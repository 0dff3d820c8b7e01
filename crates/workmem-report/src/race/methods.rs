//! How the race was fitted, in words that follow from the settings.

use workmem_behavior::race::{LikelihoodFit, Quadratic};

use super::RaceReport;
use super::evidence::Evidence;
use crate::words::{count, list};

pub(super) fn paragraphs(report: &RaceReport) -> Vec<String> {
    let mut paragraphs = vec![trials(report).join(" "), model(report).join(" ")];
    paragraphs.extend(age(report));
    paragraphs.extend(report.separate.iter().map(|(by, _)| {
        format!("The same model, with constant widths, was also fitted to each {by} alone.")
    }));
    paragraphs
}

fn trials(report: &RaceReport) -> Vec<String> {
    let mut text = Vec::from_iter(report.provenance.preparation.clone());
    if let Evidence::Curve { .. } = report.evidence {
        let within = match report.grouping.as_deref() {
            None => "Within each set of trials".into(),
            Some([]) => "Over all trials".into(),
            Some([name]) => format!("Within each {name}"),
            Some(names) => format!("Within each combination of {}", list(names)),
        };
        text.push(format!(
            "{within}, the response time was z-scored, and the signed error was z-scored, \
             rectified and z-scored again; sets with fewer than three trials or no spread were \
             excluded."
        ));
    }
    let kept = count(report.evidence.trials(), "trial");
    text.push(match report.exclusions.as_ref().map(Vec::len) {
        None => format!("The fit used {kept}."),
        Some(excluded) if text.is_empty() => {
            format!("The fit used {kept}, after excluding {excluded}.")
        }
        Some(excluded) => format!("This left {kept} and excluded {excluded}."),
    });
    if report.provenance.simulation.is_some() {
        text.push("The data were simulated.".into());
    }
    text
}

fn model(report: &RaceReport) -> Vec<String> {
    let race = report.evidence.race();
    let locations = race.locations();
    let mut text = vec![format!(
        "The accumulator race of Montez et al. (2019) was fitted, in continuous time, to all \
         trials together. It had {} from {} to {} with a tuning width of {}, a mean gain of {} \
         and a mean threshold of {}. The accumulators' noise was free, as were the widths of the \
         uniform distributions of threshold and gain across trials.",
        count(locations.len(), "unit"),
        locations[0],
        locations[locations.len() - 1],
        race.tuning_width(),
        race.mean_gain(),
        race.mean_threshold(),
    )];
    match &report.evidence {
        Evidence::Curve { quadratic, .. } => {
            text.push(format!(
                "A pattern search minimised the squared difference between each trial's normalised \
                 error and the model's speed-accuracy curve. Standard errors come from the curve's \
                 derivatives. Apart from the model, the normalised error was regressed on the \
                 normalised response time and its square{}.",
                nuisance(quadratic)
            ));
            text.push("Standard errors and that regression take trials as independent.".into());
        }
        Evidence::Likelihood(fit) => text.extend(likelihood(fit)),
    }
    text
}

fn likelihood(fit: &LikelihoodFit) -> Vec<String> {
    let mut text =
        vec!["The joint likelihood of each trial's response time and signed error was maximised."];
    text.push(match (fit.time_scale, fit.error_offset) {
        (None, _) => "Times and errors were taken to be in the model's units.",
        (_, None) => {
            "A time scale, a non-decision time, a spatial scale and Gaussian motor noise were also \
             fitted."
        }
        _ => {
            "A time scale, a non-decision time, a spatial scale, an offset of the errors and \
             Gaussian motor noise were also fitted."
        }
    });
    text.extend(fit.contaminant_share.map(|_| match fit.time_scale {
        Some(_) => {
            "One fitted share of the trials were anticipations. Another were other contaminants, half \
             with an odd time and half with a wild error, by heavy-tailed densities that were scaled \
             to the bulk of the data."
        }
        None => "Two fitted shares of the trials were anticipations and other contaminants.",
    }));
    text.extend(fit.noise.low.map(|_| {
        "The 95 % intervals are by profile likelihood, with a correction for small samples, and span \
         every peak that was found within their limit."
    }));
    text.push(
        "Standard errors are sandwich estimates. The fit was judged against 60 data sets simulated \
         from it.",
    );
    let unit = match fit.subjects {
        Some(subjects @ 6..) => format!(
            "Standard errors and any intervals take the {subjects} subjects as their units, through \
             each parameter's design effect."
        ),
        _ => "Standard errors and tests take trials as independent.".into(),
    };
    text.into_iter().map(String::from).chain([unit]).collect()
}

fn nuisance(quadratic: &Quadratic) -> String {
    let terms = quadratic.regression.coefficients.iter().filter(|term| term.nuisance);
    let mut described = Vec::from_iter(terms.map(|term| match term.name.split_once('[') {
        Some((factor, _level)) => format!("the {factor} as a categorical nuisance term"),
        None => format!("{} as a nuisance term", term.name),
    }));
    described.dedup();
    if described.is_empty() { String::new() } else { format!(", with {}", list(described)) }
}

fn age(report: &RaceReport) -> Option<String> {
    let reference = report.evidence.reference_age()?;
    let mut linear =
        format!("Both widths were linear in age, and are reported at age {reference:.2}.");
    if report.evidence.speed_varies() {
        linear += " So were the non-decision time and the logarithm of the time scale.";
    }
    let Some(test) = &report.age_test else { return Some(linear) };
    if let Some(subjects) = test.subjects {
        let own_scales = match report.evidence.has_real_units() {
            true => ", after each visit had been given its own scales and non-decision time",
            false => "",
        };
        return Some(format!(
            "{linear} The widths' two slopes were tested together across {subjects} subjects, by their \
             scores at the fit with constant widths{own_scales}. In each of {}, all scores of a \
             subject took one random sign (Kline and Santos 2012).",
            count(test.simulations, "simulation")
        ));
    }
    let null = match report.evidence {
        // Version 0.1.0 did not save the number.
        Evidence::Curve { .. } => format!(
            "in the model linearised at the fit with constant widths, against {} in which that \
             fit's residuals took random signs",
            if test.simulations == 0 {
                "simulations".into()
            } else {
                count(test.simulations, "simulation")
            }
        ),
        Evidence::Likelihood(_) => format!(
            "against {} simulated from the fit with constant widths and fitted again",
            count(test.simulations, "data set")
        ),
    };
    Some(format!(
        "{linear} The widths' two slopes were tested together by their likelihood ratio, {null}."
    ))
}
