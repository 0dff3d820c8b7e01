//! What a study's reader should know.

use std::collections::BTreeMap;
use std::fmt;

use crate::{Method, Scope};

/// A finding about a study that affects how its scores should be read. It displays as a sentence.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Warning {
    /// Within subjects, two classes' mean lengths of a phase are over 2.6 standard errors apart.
    LengthsDiffer {
        /// The phase.
        phase: String,
        /// Each class's mean length, in seconds.
        means: BTreeMap<String, f64>,
    },
    /// A phase that varied in length was cropped.
    Cropped {
        /// The phase.
        phase: String,
        /// The common length, in seconds.
        seconds: f64,
    },
    /// A warning about one recording.
    Recording {
        /// Its subject.
        subject: String,
        /// Its index in the study, from 0.
        session: usize,
        /// What was found.
        warning: workmem_signal::Warning,
    },
    /// Something odd about one recording's file, events, units or trial table.
    Files {
        /// Its subject.
        subject: String,
        /// Its index in the study, from 0.
        session: usize,
        /// What was found.
        message: String,
    },
    /// A connection or region has no decoder.
    NotDecoded {
        /// The connection or region.
        site: Scope,
        /// The classifier, if several are compared.
        classifier: Option<Method>,
        /// Why not.
        cause: String,
    },
    /// A warning about one decoder.
    Decoder {
        /// Its connection or region.
        site: Scope,
        /// The classifier, if several are compared.
        classifier: Option<Method>,
        /// What was found.
        warning: workmem_ml::Warning,
    },
    /// A decoder has its scores, but not its predictors or its curve.
    NotExplained {
        /// Its connection or region.
        site: Scope,
        /// The classifier, if several are compared.
        classifier: Option<Method>,
        /// Why not.
        cause: String,
    },
    /// The decoder of all connections leaves out the trials that lack one.
    MissingConnections {
        /// Their number.
        trials: usize,
    },
    /// Each recording holds only one class, yet its trials are used for both training and testing.
    /// A decoder can then succeed by recognising the recording.
    ConstantInRecordings,
    /// With so few permutations, no corrected p can reach alpha.
    FewPermutations {
        /// The number that would do.
        needed: usize,
        /// The level of significance.
        alpha: f64,
    },
    /// A warning that several decoders share, about how the classes are spread over time or groups.
    Labels {
        /// How many decoders it concerns.
        decoders: usize,
        /// What was found.
        warning: workmem_ml::Warning,
    },
    /// Some of a recording's channels are not analysed.
    ChannelsLeftOut {
        /// Its subject.
        subject: String,
        /// Its index in the study, from 0.
        session: usize,
        /// Their names.
        channels: Vec<String>,
        /// Why.
        cause: Omission,
    },
    /// A recording that a study file's folder or pattern holds is not part of the study.
    RecordingLeftOut {
        /// Its file.
        path: String,
        /// Why.
        cause: String,
    },
    /// Bands of a preset reach past the lowest Nyquist frequency, and are not measured.
    BandsDropped {
        /// Their names.
        bands: Vec<String>,
        /// That frequency, in hertz.
        nyquist: f64,
    },
    /// A decoder that joins several sites leaves out trials or sites, as some recordings lack a site.
    Incomplete {
        /// The decoder.
        site: Scope,
        /// The number of trials that it leaves out.
        trials: usize,
        /// The connections, regions or channels that it leaves out.
        left_out: Vec<String>,
        /// The subjects that lose all their trials.
        #[cfg_attr(feature = "serde", serde(default))]
        subjects: Vec<String>,
        /// The regions, or else the connections, that those trials lack.
        #[cfg_attr(feature = "serde", serde(default))]
        lacking: Vec<String>,
    },
    /// The splits test on one recording at a time. Each recording holds only one class, and the decoder
    /// is trained on other recordings of the same subject.
    SubjectsTrainedOn,
    /// The classes are whole recordings, and some of those lack channels that others have.
    ChannelsDiffer {
        /// Those channels.
        channels: Vec<String>,
    },
    /// Some of a recording's trials share samples with another.
    TrialsOverlap {
        /// Its subject.
        subject: String,
        /// Its index in the study, from 0.
        session: usize,
        /// How many reach into the next.
        trials: usize,
    },
    /// Two recordings of a study file hold the same signal in the same trials.
    RecordingRepeated {
        /// The earlier one's file.
        original: String,
        /// The later one's.
        copy: String,
        /// Whether the later one is left out. It is if both have one subject and protocol, unless the
        /// order is [ignored](crate::Order::Ignore).
        is_left_out: bool,
    },
    /// Some subjects have only one class, and their recordings are used for both training and testing.
    SubjectsRecognized {
        /// Their number.
        subjects: usize,
    },
    /// Predictors or curves were asked for, and some classifiers have no weights to find them by.
    WithoutWeights {
        /// Those classifiers.
        classifiers: Vec<Method>,
    },
    /// Unequal classes were left unbalanced, and equal priors do not suffice for some classifiers.
    FavorsLargerClass {
        /// Those classifiers.
        classifiers: Vec<Method>,
    },
    /// Covariates are removed only from the features' means, but some classifiers also use the
    /// features' spread, in which a covariate can remain.
    CovariatesInSpread {
        /// Those classifiers.
        classifiers: Vec<Method>,
    },
    /// A warning that arises when one protocol is decoded alone, but not when all are pooled.
    InProtocol {
        /// The protocol.
        protocol: String,
        /// What was found.
        warning: Box<Warning>,
        /// The number of further warnings of the same cause, which that protocol's report lists.
        others: usize,
    },
    /// A protocol has no decoder of its own, and is not compared with the others.
    ProtocolNotDecoded {
        /// The protocol.
        protocol: String,
        /// Why not.
        cause: String,
    },
    /// Trials take no part in the comparison of protocols, since they have none.
    WithoutProtocol {
        /// Their number.
        trials: usize,
    },
    /// A warning about one decoder of an [own classifier](crate::OwnClassifier), if several are compared.
    OfOwnClassifier {
        /// The classifier's name.
        classifier: String,
        /// What was found.
        warning: Box<Warning>,
    },
    /// Predictors or curves were asked for, and the models of some own classifiers have no weights.
    OwnWithoutWeights {
        /// Their names.
        classifiers: Vec<String>,
    },
    /// Covariates are removed from the features' means, and own classifiers may also read their spread.
    OwnWithCovariates {
        /// Their names.
        classifiers: Vec<String>,
    },
}

/// Why a channel is not analysed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Omission {
    /// BIDS or the study file calls it bad.
    Bad,
    /// Its type, name or unit shows that it does not record from the brain.
    NotBrain,
    /// The study's regions list it, but this recording lacks it.
    Absent,
    /// It holds one value, or none, throughout.
    Flat,
    /// It is bad or absent in another recording, and the classes are whole recordings.
    Elsewhere,
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bad => "marked bad",
            Self::NotBrain => "no signal of the brain",
            Self::Absent => "not in the file",
            Self::Flat => "flat throughout",
            Self::Elsewhere => {
                "bad or absent in another recording, which could give away the class"
            }
        })
    }
}

/// "a, b, c and 4 more".
pub(crate) fn first_few(items: &[impl ToString], most: usize) -> String {
    let shown = Vec::from_iter(items.iter().take(most).map(ToString::to_string)).join(", ");
    if items.len() > most { format!("{shown} and {} more", items.len() - most) } else { shown }
}

fn listed(classifiers: &[Method]) -> String {
    Vec::from_iter(classifiers.iter().map(Method::to_string)).join(", ")
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |site: &Scope, classifier: &Option<Method>| {
            classifier.map_or_else(|| site.to_string(), |method| format!("{site} ({method})"))
        };
        match self {
            Self::LengthsDiffer { phase, means } => {
                let means: Vec<_> = means.iter().map(|(c, s)| format!("{c}: {s:.3} s")).collect();
                write!(
                    f,
                    "the length of phase {phase} differs between the classes ({}), and a decoder \
                     can succeed on that alone; crop the phases to a common length",
                    means.join(", ")
                )
            }
            Self::Cropped { phase, seconds } => {
                write!(f, "phase {phase} is cropped to its first {seconds:.3} s")
            }
            Self::Recording { subject, session, warning } => {
                write!(f, "subject {subject}, recording {session}: {warning}")?;
                match warning {
                    workmem_signal::Warning::Mains { frequency, .. } => {
                        write!(f, " (in a study file, `notch = {frequency}` under [preprocess])")
                    }
                    workmem_signal::Warning::BandsBlurred { smoothing, least, .. }
                        if *least < 0.99 * smoothing =>
                    {
                        f.write_str(" (in a study file, `smoothing` under [features])")
                    }
                    workmem_signal::Warning::Oversampled { advised, .. } => {
                        write!(f, " (in a study file, `resample = {advised}`)")
                    }
                    _ => Ok(()),
                }
            }
            Self::Files { subject, session, message } => {
                write!(f, "subject {subject}, recording {session}: {message}")
            }
            Self::NotDecoded { site, classifier, cause } => {
                write!(f, "{} has no decoder: {cause}", name(site, classifier))
            }
            Self::Decoder { site, classifier, warning } => {
                write!(f, "{}: {warning}", name(site, classifier))
            }
            Self::NotExplained { site, classifier, cause } => {
                write!(f, "{} lacks its predictors or its curve: {cause}", name(site, classifier))
            }
            Self::WithoutWeights { classifiers } => write!(
                f,
                "classifiers without weights ({}) have no predictors or accuracy curves; for those, \
                 use lda, subspace or logistic",
                listed(classifiers)
            ),
            Self::FavorsLargerClass { classifiers } => write!(
                f,
                "the classes are unequal and not resampled, so with many features some classifiers \
                 ({}) favour the larger class and may miss an effect; undersample instead",
                listed(classifiers)
            ),
            Self::CovariatesInSpread { classifiers } => write!(
                f,
                "covariates are removed from the features' means only, so nonlinear classifiers \
                 ({}) can still decode one that changes their spread; confirm the result with lda, \
                 or on trials that are matched for the covariates",
                listed(classifiers)
            ),
            Self::OfOwnClassifier { classifier, warning } => {
                write!(f, "with the classifier {classifier}, {warning}")
            }
            Self::OwnWithoutWeights { classifiers } => write!(
                f,
                "classifiers without weights ({}) have no predictors or accuracy curves; for those, \
                 implement `Model::weights`",
                classifiers.join(", ")
            ),
            Self::OwnWithCovariates { classifiers } => write!(
                f,
                "covariates are removed from the features' means only; unless your classifiers ({}) \
                 are linear, they can decode one that changes the spread, so confirm the result with lda",
                classifiers.join(", ")
            ),
            Self::MissingConnections { trials } => {
                write!(f, "the decoder of all connections leaves out {trials} trials that lack one")
            }
            Self::ConstantInRecordings => f.write_str(
                "the class is constant within each recording, so a decoder can succeed by \
                 recognising the recording, and shuffling changes nothing; keep recordings whole",
            ),
            Self::Labels { decoders, warning } => write!(f, "for {decoders} decoder(s), {warning}"),
            Self::ChannelsLeftOut { subject, session, channels, cause } => write!(
                f,
                "subject {subject}, recording {session}: {} channel(s) are left out as {cause}: {}",
                channels.len(),
                first_few(channels, 12)
            ),
            Self::RecordingLeftOut { path, cause } => write!(f, "{path} is left out: {cause}"),
            Self::BandsDropped { bands, nyquist } => write!(
                f,
                "the bands {} reach past the Nyquist frequency, {nyquist} Hz, and are dropped; to \
                 keep a part of them, list your own `bands`",
                bands.join(" and ")
            ),
            Self::Incomplete { site, trials, left_out, subjects, lacking } => {
                let lacking = if lacking.is_empty() { "what it reads".into() } else { first_few(lacking, 12) };
                let subjects = match subjects.len() {
                    0 => String::new(),
                    count => format!(", and with them {count} whole subject(s): {}", first_few(subjects, 12)),
                };
                let parts = [
                    (!left_out.is_empty())
                        .then(|| format!("{}, which some recordings lack", first_few(left_out, 12))),
                    (*trials > 0).then(|| format!("{trials} trials that lack {lacking}{subjects}")),
                ];
                let parts = Vec::from_iter(parts.into_iter().flatten()).join(", and ");
                write!(f, "the decoder {site} leaves out {parts}")
            }
            Self::ChannelsDiffer { channels } => write!(
                f,
                "the classes are whole recordings, and only some of them have {}; a decoder can succeed on \
                 that alone, so leave those out of all with `bad_channels`",
                first_few(channels, 12)
            ),
            Self::TrialsOverlap { subject, session, trials } => write!(
                f,
                "subject {subject}, recording {session}: {trials} trials reach into the next, so a decoder \
                 is tested on samples that it was trained on; shorten the phases, or keep such trials in \
                 one `group`"
            ),
            Self::RecordingRepeated { original, copy, is_left_out } => write!(
                f,
                "{copy} holds the same signal in the same trials as {original}, {}; list only one version \
                 of each recording",
                match is_left_out {
                    true => "and is left out",
                    false => "so trials are tested against their own copies, and even noise is decoded",
                }
            ),
            Self::SubjectsRecognized { subjects } => write!(
                f,
                "{subjects} subject(s) of one class are both trained and tested on, so a decoder can succeed \
                 by recognising them; leave out whole subjects, which needs two in each class"
            ),
            Self::InProtocol { protocol, warning, others: 0 } => {
                write!(f, "in protocol {protocol} alone, {warning}")
            }
            Self::InProtocol { protocol, warning, others } => {
                write!(f, "in protocol {protocol} alone, {warning} [the first of {}]", others + 1)
            }
            Self::ProtocolNotDecoded { protocol, cause } => {
                write!(f, "protocol {protocol} is left out of the comparison: {cause}")
            }
            Self::WithoutProtocol { trials } => write!(
                f,
                "{trials} trials are left out of the comparison of protocols; give their recordings a `protocol`"
            ),
            Self::SubjectsTrainedOn => f.write_str(
                "each recording is of one class, and its subject's other classes are trained on, which \
                 pulls scores below chance; leave out whole subjects instead",
            ),
            Self::FewPermutations { needed, alpha } => {
                write!(f, "no corrected p can reach {alpha} with fewer than {needed} permutations")
            }
        }
    }
}
