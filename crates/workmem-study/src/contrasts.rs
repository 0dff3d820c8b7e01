//! The differences between a study's decoders.

use workmem_ml::{Dataset, Difference, Prediction};
use workmem_stats::Correction;

use crate::{Contrast, Result, SiteScore};

/// `tested` holds each decoder's test trials.
pub(crate) fn between(scores: &[SiteScore], tested: &[Dataset]) -> Result<Vec<Contrast>> {
    if !scores.iter().any(|score| score.significant) {
        return Ok(Vec::new());
    }
    let mut contrasts = Vec::new();
    for (first, (score, data)) in scores.iter().zip(tested).enumerate() {
        for (second, other) in scores.iter().enumerate().skip(first + 1) {
            let found = difference(score, other, data);
            contrasts.extend(found.map(|difference| Contrast {
                first,
                second,
                difference,
                p_holm: 1.0,
            }));
        }
    }
    if !contrasts.is_empty() {
        let p: Vec<_> = contrasts.iter().map(|contrast| contrast.difference.p).collect();
        contrasts.iter_mut().zip(Correction::Holm.adjust(&p)?).for_each(|(own, p)| own.p_holm = p);
    }
    contrasts.retain(|own| scores[own.first].significant || scores[own.second].significant);
    Ok(contrasts)
}

/// None if the two differ in their classes, or share no trial of one.
fn difference(first: &SiteScore, second: &SiteScore, data: &Dataset) -> Option<Difference> {
    let (ours, theirs) = (&first.test.observed, &second.test.observed);
    if ours.class_names != theirs.class_names {
        return None;
    }
    let renumbered = |prediction: &Prediction| {
        let trial = first.tested_rows.binary_search(&second.tested_rows[prediction.trial]).ok()?;
        let mut prediction = prediction.clone();
        prediction.trial = trial;
        Some(prediction)
    };
    let shared: Vec<_> = theirs.predictions.iter().filter_map(renumbered).collect();
    Difference::new(&ours.predictions, &shared, data).ok()
}
