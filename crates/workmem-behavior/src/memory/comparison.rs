use workmem_core::{Progress, Seed};

use super::fit::{Fit, Fitter, each_subject};
use super::likelihood::evaluate;
use super::parameters::Variant;
use super::table::Table;
use super::trials::Trials;
use crate::fitting::Ranking;
use crate::optimize::better;
use crate::{Error, Result};

/// Several models of one subject. The lists follow the order of the fitters.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Comparison {
    /// Each model's fit.
    pub fits: Vec<Fit>,
    /// The index of the lowest BIC, [identified](Fit::is_identified) or not. Of models that tie,
    /// the first wins.
    pub best: usize,
    /// Each BIC minus the lowest.
    pub delta_bic: Vec<f64>,
    /// Schwarz weights: approximate posterior probabilities under equal priors.
    pub weights: Vec<f64>,
}

/// Several models of many subjects.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GroupComparison {
    /// Each subject's comparison, or why there is none.
    pub subjects: Vec<Result<Comparison>>,
    /// How many subjects the totals cover: those without an error. A subject who always gave one
    /// answer is among them, so apply [`ExclusionRules`](super::ExclusionRules) first.
    pub compared: usize,
    /// Each model's totals, in the order of the fitters.
    pub totals: Vec<VariantTotal>,
    /// The index of the lowest summed BIC, or `None` if no subject could be compared.
    pub best: Option<usize>,
}

impl GroupComparison {
    /// The totals from the [best](Self::best) model to that with the highest summed BIC.
    pub fn ranking(&self) -> Vec<&VariantTotal> {
        let mut totals: Vec<_> = self.totals.iter().enumerate().collect();
        // The best may trail another by less than the optimiser's precision.
        let later = |index| Some(index) != self.best;
        totals.sort_by(|(i, a), (j, b)| later(*i).cmp(&later(*j)).then(a.bic.total_cmp(&b.bic)));
        totals.into_iter().map(|(_, total)| total).collect()
    }
}

/// One model's record across subjects.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VariantTotal {
    /// The model's variant.
    pub variant: Variant,
    /// The summed BIC.
    pub bic: f64,
    /// The summed AIC.
    pub aic: f64,
    /// The number of subjects for whom it has the lowest BIC.
    pub wins: usize,
    /// The number for whom it is not [identified](Fit::is_identified).
    pub unidentified: usize,
}

/// Fits several models to one subject and ranks them by BIC.
///
/// ```
/// use workmem_behavior::memory::{Fitter, Trials, Variant, compare};
/// use workmem_behavior::Seed;
///
/// // One answer in seven is wrong, however easy the trial: these are lapses.
/// let delays = (0..420).map(|trial| [1.0, 3.0, 9.0][trial % 3]);
/// let distances = (0..420).map(|trial| [0.0, 20.0, 60.0, 120.0][trial % 4]);
/// let different = (0..420).map(|trial| (trial % 4 > 0) != (trial % 7 == 0));
/// let trials = Trials::new(delays, distances, different)?;
///
/// let comparison = compare(&Variant::ALL.map(Fitter::new), &trials, Seed::new(0))?;
/// assert_eq!(comparison.fits[comparison.best].variant.number(), 2);
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// A larger model never fits worse than a model nested in it: if another model found a better
/// optimum within its bounds, it searches again from there.
///
/// # Errors
/// If there are no fitters, or as [`Fitter::fit`].
pub fn compare(fitters: &[Fitter], trials: &Trials, seed: Seed) -> Result<Comparison> {
    check_fitters(fitters)?;
    let conditions = trials.conditions();
    let table = Table::new(&conditions);
    let minima: Vec<_> = fitters.iter().map(|fitter| fitter.minimize(&table, seed)).collect();
    let mut fits = Vec::new();
    for (fitter, &own) in fitters.iter().zip(&minima) {
        let bounds = fitter.bounds();
        let minimum = minima
            .iter()
            .filter(|other| other.loss < own.loss && bounds.clamp(other.point) == other.point)
            .map(|other| bounds.descend(|point| evaluate(&conditions, point), other.point))
            .fold(own, better);
        fits.push(fitter.report(&table, minimum)?);
    }
    let Ranking { best, differences, weights } = Ranking::new(fits.iter().map(|fit| fit.bic));
    Ok(Comparison { fits, best, delta_bic: differences, weights })
}

/// Fits several models to every subject, and sums each model's AIC and BIC over the subjects.
///
/// ```
/// use workmem_behavior::memory::{Design, Fitter, Parameters, Variant, compare_subjects};
/// use workmem_behavior::{Progress, Seed};
///
/// let (seed, truth) = (Seed::new(1), Parameters::new(4.0, 11.0)?.with_lapse(0.1)?);
/// let design = Design::monov(6, seed)?;
/// let subjects = [design.simulate(&truth, Seed::new(2))?, design.simulate(&truth, Seed::new(3))?];
/// let fitters = [Fitter::new(Variant::numbered(1)?), Fitter::new(Variant::numbered(2)?)];
/// let found = compare_subjects(&fitters, &subjects, seed, &Progress::none())?;
/// assert_eq!(found.ranking()[0].variant.number(), 2); // the one with lapses
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// It runs [`compare`] on the subjects in parallel. A subject who cannot be fitted keeps that error
/// in the result, and is left out of the sums.
///
/// # Errors
/// If there are no fitters, or if the work is cancelled.
pub fn compare_subjects(
    fitters: &[Fitter],
    subjects: &[Trials],
    seed: Seed,
    progress: &Progress,
) -> Result<GroupComparison> {
    check_fitters(fitters)?;
    let subjects = each_subject(subjects, progress, |trials| compare(fitters, trials, seed))?;
    let compared = || subjects.iter().flatten();
    let total = |(index, fitter): (usize, &Fitter)| VariantTotal {
        variant: fitter.variant(),
        bic: compared().map(|subject| subject.fits[index].bic).sum(),
        aic: compared().map(|subject| subject.fits[index].aic).sum(),
        wins: compared().filter(|subject| subject.best == index).count(),
        unidentified: compared().filter(|subject| !subject.fits[index].is_identified()).count(),
    };
    let totals: Vec<_> = fitters.iter().enumerate().map(total).collect();
    let compared = compared().count();
    let best = (compared > 0).then(|| Ranking::new(totals.iter().map(|total| total.bic)).best);
    Ok(GroupComparison { subjects, compared, totals, best })
}

fn check_fitters(fitters: &[Fitter]) -> Result<()> {
    if fitters.is_empty() {
        Err(Error::invalid("the number of models", 0, "at least 1"))
    } else {
        Ok(())
    }
}
