use crate::{Error, Result};

/// One subject's same-or-different answers, each with its delay and distance.
///
/// ```
/// use workmem_behavior::memory::Trials;
///
/// let delays = [1.0, 1.0, 9.0, 9.0]; // seconds
/// let distances = [0.0, 14.0, 0.0, 14.0]; // degrees from the sample to the test
/// let said_different = [false, true, true, true];
/// let trials = Trials::new(delays, distances, said_different)?;
/// assert_eq!(trials.accuracy(), 0.75); // the third answer is wrong
/// # Ok::<(), workmem_behavior::Error>(())
/// ```
///
/// Delays and distances may take any number of distinct values. For a circular feature, take the
/// distance the short way round with [`Period`](super::Period).
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(remote = "Self"))]
pub struct Trials {
    delays: Vec<f64>,
    distances: Vec<f64>,
    different: Vec<bool>,
}

/// The trials that share a delay and a distance, which the model need evaluate only once.
#[derive(Debug, Clone, Copy)]
pub(super) struct Condition {
    pub(super) delay: f64,
    pub(super) distance: f64,
    /// How often the answer was "same", and how often "different".
    pub(super) answers: [usize; 2],
}

impl Condition {
    pub(super) fn trials(&self) -> usize {
        self.answers[0] + self.answers[1]
    }
}

impl Trials {
    /// Takes, for each trial, the delay, the absolute distance from sample to test, and whether the
    /// answer was "different".
    ///
    /// A match must have a distance of exactly 0, but subtracting stored angles can leave a rounding
    /// error. So a distance below 1e-5 times the largest (or times 360, if that is less) becomes 0.
    ///
    /// # Errors
    /// If there are no trials, the lengths differ, a delay is not positive, a distance is negative,
    /// or either is not finite.
    pub fn new(
        delays: impl IntoIterator<Item = f64>,
        distances: impl IntoIterator<Item = f64>,
        different: impl IntoIterator<Item = bool>,
    ) -> Result<Self> {
        Self {
            delays: delays.into_iter().collect(),
            distances: distances.into_iter().collect(),
            different: different.into_iter().collect(),
        }
        .checked()
    }

    /// Each trial's delay.
    pub fn delays(&self) -> &[f64] {
        &self.delays
    }

    /// Each trial's distance from sample to test.
    pub fn distances(&self) -> &[f64] {
        &self.distances
    }

    /// Whether each answer was "different".
    pub fn different(&self) -> &[bool] {
        &self.different
    }

    /// The distinct conditions, sorted by delay and then distance.
    pub(super) fn conditions(&self) -> Vec<Condition> {
        let mut order: Vec<usize> = (0..self.delays.len()).collect();
        // The bits of non-negative numbers sort as the numbers do.
        let key = |&i: &usize| (self.delays[i].to_bits(), self.distances[i].abs().to_bits());
        order.sort_unstable_by_key(key);
        let condition = |trials: &[usize]| {
            let different = trials.iter().filter(|&&i| self.different[i]).count();
            Condition {
                delay: self.delays[trials[0]],
                distance: self.distances[trials[0]],
                answers: [trials.len() - different, different],
            }
        };
        order.chunk_by(|a, b| key(a) == key(b)).map(condition).collect()
    }

    fn checked(mut self) -> Result<Self> {
        let lengths = [self.delays.len(), self.distances.len(), self.different.len()];
        if lengths != [lengths[0]; 3] {
            let argument = "the count of delays, distances and answers";
            return Err(Error::invalid(argument, format!("{lengths:?}"), "one of each per trial"));
        }
        if self.delays.is_empty() {
            return Err(Error::invalid("the number of trials", 0, "at least 1"));
        }
        let conditions = || self.delays.iter().zip(&self.distances);
        // Without an early exit, the usual case of no fault is vectorised.
        if !conditions()
            .fold(true, |all, (&delay, &distance)| all & is_delay(delay) & is_distance(distance))
        {
            for (index, (&delay, &distance)) in conditions().enumerate() {
                check_condition(delay, distance, Some(index))?;
            }
        }
        round_matches(&mut self.distances);
        Ok(self)
    }
}

/// The tolerance also covers angles that were stored in single precision.
fn round_matches(distances: &mut [f64]) {
    let tolerance = 1e-5 * distances.iter().copied().fold(0.0, f64::max).min(360.0);
    distances.iter_mut().filter(|distance| **distance < tolerance).for_each(|own| *own = 0.0);
}

fn is_delay(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

fn is_distance(value: f64) -> bool {
    value >= 0.0 && value.is_finite()
}

pub(super) fn check_condition(delay: f64, distance: f64, index: Option<usize>) -> Result<()> {
    let located = |value: f64| match index {
        Some(index) => format!("{value} at index {index}"),
        None => value.to_string(),
    };
    if !is_delay(delay) {
        return Err(Error::invalid("delay", located(delay), "finite and above 0"));
    }
    if !is_distance(distance) {
        let needed = "finite and at least 0 (take the absolute value of a signed distance)";
        return Err(Error::invalid("distance", located(distance), needed));
    }
    Ok(())
}

workmem_core::checked_serde!(Trials);
