//! How a study was decoded, in words that follow from its settings.

use serde::Deserialize;
use workmem_ml::{Exchange, Smote, Subspace};
use workmem_signal::electome::Site;
use workmem_study::{Balancing, Method, Order, Sites, Target, TrialRecord, Warning};

use super::inference::{splits, tests};
use super::settings::{Analysis, Electome, Transfer};
use super::{DecodingReport, features, sample};
use crate::words::{fields, list, percent};
use crate::{Error, Result};

pub(super) fn paragraphs(report: &DecodingReport<'_>) -> Result<Vec<String>> {
    let electome = fields(report.study.electome())?;
    let paragraphs = [
        trials(report, &electome)?,
        features::sentences(report, &electome)?,
        decoders(report, &electome)?,
        tests(report)?,
    ];
    Ok(paragraphs.map(|sentences| sentences.join(" ")).into())
}

fn trials(report: &DecodingReport<'_>, electome: &Electome) -> Result<Vec<String>> {
    let mut text =
        sample::sentences(report, report.analysis.transfer.as_ref().map(|t| [&*t.train, &*t.test]));
    text.push(
        "A trial was excluded if a label, group, time or event that it needed was missing or \
         ambiguous; if a phase was too short, lay outside the data or spanned a break; if a channel \
         was not finite, was flat or duplicated another; or if a measure had no value."
            .into(),
    );
    text.extend(electome.rejection.map(|rule| {
        format!(
            "So was a trial in which a channel lay beyond {} standard deviations, taken over the \
             recording's trials, for more than {} of the time.",
            rule.deviations(),
            percent(rule.share())
        )
    }));
    text.extend(
        report.study.resampled_to().map(|rate| format!("Signals were resampled to {rate} Hz.")),
    );
    text.extend(features::preprocessing(report.study.preprocessing())?);
    let cropped = report.result.warnings.iter().filter_map(|warning| match warning {
        Warning::Cropped { phase, seconds } => Some(format!("the first {seconds:.3} s of {phase}")),
        _ => None,
    });
    let cropped = list(cropped);
    text.extend(
        (!cropped.is_empty()).then(|| {
            format!("Phases were cropped to {cropped}, and shorter trials were excluded.")
        }),
    );
    text.extend(report.provenance.preparation.clone());
    Ok(text)
}

fn decoders(report: &DecodingReport<'_>, electome: &Electome) -> Result<Vec<String>> {
    let decoding = &report.analysis;
    let is_protocol = |trial: &TrialRecord| trial.protocol.as_ref() == Some(&trial.label);
    let target = match decoding.target {
        _ if report.features.trials.iter().all(is_protocol) => "protocol",
        Target::Label => "label",
        Target::Protocol => "protocol",
        other => return Err(Error::Undescribed(format!("the target {other:?}"))),
    };
    let sites = match decoding.sites {
        Sites::Each => "each connection and each region",
        Sites::Together => "all connections together",
        Sites::Both => "each connection, each region and all connections together",
        other => return Err(Error::Undescribed(format!("the sites {other:?}"))),
    };
    let classes = list(report.result.classes.keys());
    let mut text = vec![format!(
        "Each trial's {target} ({classes}) was decoded from {sites}, pooling across subjects."
    )];
    let undecoded = report.result.warnings.iter().filter_map(|warning| match warning {
        Warning::NotDecoded { site, classifier: None, .. } => Some(site.to_string()),
        Warning::NotDecoded { site, classifier: Some(method), .. } => {
            Some(format!("{site} ({method})"))
        }
        _ => None,
    });
    let undecoded = list(undecoded);
    text.extend(
        (!undecoded.is_empty()).then(|| format!("No decoder could be fitted to {undecoded}.")),
    );
    let only = |what, names: &Option<Vec<String>>| {
        names.as_ref().map(|names| format!("Only these {what} were decoded: {}.", list(names)))
    };
    let (phases, sites) = narrowed(report, electome);
    text.extend(only("sites", &sites));
    text.extend(only("phases", &decoding.phases.clone().or(phases)));
    text.extend(only("protocols", &decoding.protocols));
    text.extend(adjustments(report));
    if report.result.scores.iter().any(|score| score.classifier.is_none()) {
        text.push("[Describe your own classifier, splits and resampling here.]".into());
        return Ok(text);
    }
    let names = decoding.classifiers.iter().map(|&method| classifier(method));
    text.push(match &names.collect::<Result<Vec<_>>>()?[..] {
        [one] => format!("The classifier was {one}."),
        several => {
            format!("These classifiers met the same data and shuffles: {}.", several.join("; "))
        }
    });
    text.push(match &decoding.transfer {
        Some(Transfer { train, test }) => format!(
            "Decoders were trained on all trials of the protocol {train} and tested on all of {test}."
        ),
        None => format!("Decoders were scored by {}.", splits(report, decoding)?),
    });
    text.push("Features were scaled to the range of the training trials.".into());
    text.push(balancing(decoding)?);
    Ok(text)
}

/// The phases and the sites of the features, where a caller has dropped some of the study's.
fn narrowed(
    report: &DecodingReport<'_>,
    electome: &Electome,
) -> (Option<Vec<String>>, Option<Vec<String>>) {
    let sites = &report.features.sites;
    let is_present = |phase: &&String| {
        sites.iter().flat_map(|site| &site.features).any(|own| own.phase == **phase)
    };
    let measured = electome.phases.iter().filter(|phase| electome.baseline.as_ref() != Some(phase));
    let (present, absent): (Vec<_>, Vec<_>) = measured.partition(is_present);

    let is_wanted = |a: &String, b: &String| match &electome.connections {
        Some(pairs) => pairs.iter().any(|pair| pair.contains(a) && pair.contains(b)),
        None => true,
    };
    let has_site = |a: &String, b: &String| {
        sites.iter().any(|own| match &own.site {
            Site::Connection(first, second) => {
                [first, second] == [a, b] || [first, second] == [b, a]
            }
            region => a == b && region.to_string() == *a,
        })
    };
    let is_whole = report.features.trials.chunk_by(|a, b| a.session == b.session).all(|trials| {
        let regions = || report.study.sessions()[trials[0].session].regions.keys();
        regions().all(|a| regions().all(|b| has_site(a, b) || a != b && !is_wanted(a, b)))
    });
    (
        (!absent.is_empty()).then(|| present.into_iter().cloned().collect()),
        (!is_whole).then(|| sites.iter().map(|own| own.site.to_string()).collect()),
    )
}

fn adjustments(report: &DecodingReport<'_>) -> Vec<String> {
    let (mut text, trials) = (Vec::new(), &report.features.trials);
    let is_mixed = trials
        .windows(2)
        .any(|pair| pair[0].session == pair[1].session && pair[0].label != pair[1].label);
    if report.decoding.order() == Order::Time && report.analysis.target == Target::Label && is_mixed
    {
        text.push(
            "Each feature's linear and quadratic trend over trials was removed from every recording \
             whose classes were mixed in time."
                .into(),
        );
        if report.result.scores.iter().any(|score| score.test.exchange != Exchange::WithinWindow) {
            text.push(
                "Where classes came in blocks, so were two early decays common to all recordings."
                    .into(),
            );
        }
        let mut exchanges = report.result.scores.iter().map(|score| score.test.exchange);
        let of_groups =
            [Exchange::GroupsWithinSession, Exchange::GroupsWithinSubject, Exchange::WholeGroups];
        if exchanges.any(|own| of_groups.contains(&own)) {
            text.push(
                "Where they did not, so was the mean effect of the previous trial's class.".into(),
            );
        }
    }
    if let names @ [_, ..] = &report.features.covariates()[..] {
        text.push(format!(
            "These covariates were regressed out of each feature, without the labels, with terms \
             for their squares and ranks as far as the data sufficed: {}.",
            list(names)
        ));
    }
    text
}

fn classifier(method: Method) -> Result<String> {
    #[derive(Deserialize)]
    struct Ensemble {
        learners: usize,
        fraction: f64,
    }
    Ok(match method {
        Method::Subspace => {
            let Ensemble { learners, fraction } = fields(Subspace::new())?;
            format!(
                "a random-subspace ensemble of {learners} linear discriminants with Ledoit-Wolf \
                 shrinkage, each on {} of the features",
                percent(fraction)
            )
        }
        Method::Lda => "a single linear discriminant with Ledoit-Wolf shrinkage".into(),
        Method::Logistic => "logistic regression with an L2 penalty (C = 1)".into(),
        other => return Err(Error::Undescribed(format!("the classifier {other}"))),
    })
}

fn balancing(decoding: &Analysis) -> Result<String> {
    #[derive(Deserialize)]
    struct Neighbors {
        neighbors: usize,
    }
    Ok(match decoding.resampler {
        Balancing::Smote => format!(
            "The training trials alone were balanced by SMOTE with {} neighbours (Chawla et al. 2002).",
            fields::<Neighbors>(Smote::new())?.neighbors
        ),
        Balancing::Repeat => {
            "The training trials alone were balanced by repeating those of the smaller classes."
                .into()
        }
        Balancing::None if decoding.classifiers == [Method::Logistic] => {
            "Classes were not balanced.".into()
        }
        Balancing::None => "Classes were not balanced; discriminants took equal priors.".into(),
        other => return Err(Error::Undescribed(format!("the resampler {other:?}"))),
    })
}
