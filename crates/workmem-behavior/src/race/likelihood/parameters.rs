//! The reported parameters as functions of the search's coordinates.

use super::problem::{
    COUNT, DELAY, GAIN, LN_NOISE, LN_SPACE, LN_TIME, MOTOR, OFFSET, Point, Problem, SHARES,
    THRESHOLD,
};
use crate::optimize::Quantity;

/// `origin + factor × quantity`, or `factor × exp(quantity)` if it is logarithmic.
pub(super) struct Parameter {
    pub(super) name: &'static str,
    pub(super) quantity: Quantity<COUNT>,
    factor: f64,
    origin: f64,
    is_logarithmic: bool,
}

impl Parameter {
    pub(super) fn value(&self, quantity: f64) -> f64 {
        self.origin + self.factor * if self.is_logarithmic { quantity.exp() } else { quantity }
    }

    pub(super) fn at(&self, point: &Point) -> f64 {
        self.value(self.quantity.at(point))
    }

    /// Its change per unit of its quantity.
    pub(super) fn slope(&self, point: &Point) -> f64 {
        if self.is_logarithmic { self.at(point) } else { self.factor }
    }
}

impl Problem<'_> {
    /// Each one that is fitted, in the data's units: the noise, the two widths, any slopes, and the rest.
    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let linear = |name, terms: &[(usize, f64)], factor| {
            let quantity = Quantity::sum(terms);
            Parameter { name, quantity, factor, origin: 0.0, is_logarithmic: false }
        };
        let scale = |name, terms: &[(usize, f64)], factor| Parameter {
            is_logarithmic: true,
            ..linear(name, terms, factor)
        };
        let (race, units) = (self.form.template, self.units);
        let widths = [
            ("threshold_width", "threshold_slope", THRESHOLD, 2.0 * race.mean_threshold()),
            ("gain_width", "gain_slope", GAIN, 2.0 * race.mean_gain()),
        ];
        let middle = |ends: [usize; 2], last: usize| [(ends[0], 0.5), (ends[last], 0.5)];
        let span = self.covariate_range.map_or(1.0, |(low, high)| high - low);
        let slope = |name, [first, last]: [usize; 2], unit: f64| {
            linear(name, &[(first, -1.0), (last, 1.0)], unit / span)
        };
        let mut all = vec![scale("noise", &[(LN_NOISE, 1.0)], 1.0)];
        all.extend(
            widths
                .map(|(name, _, ends, unit)| linear(name, &middle(ends, self.last_width()), unit)),
        );
        if self.last_width() > 0 {
            all.extend(widths.map(|(_, name, ends, unit)| slope(name, ends, unit)));
        }
        if self.form.real {
            let motor = scale("motor_sd", &[(LN_SPACE, 1.0)], units.space);
            all.extend([
                scale("time_scale", &middle(LN_TIME, self.last_speed()), units.time),
                linear("non_decision_time", &middle(DELAY, self.last_speed()), units.time),
                scale("spatial_scale", &[(LN_SPACE, 1.0)], units.space / race.tuning_width()),
                Parameter { quantity: motor.quantity.plus_log_of(MOTOR), ..motor },
            ]);
        }
        if self.form.mixed && self.form.real {
            let offset = linear("error_offset", &[(OFFSET, 1.0)], units.space);
            all.push(Parameter { origin: units.centre, ..offset });
        }
        if self.form.mixed {
            all.push(linear("contaminant_share", &SHARES.map(|share| (share, 1.0)), 1.0));
            all.push(linear("anticipation_share", &[(SHARES[0], 1.0)], 1.0));
        }
        if self.last_speed() > 0 {
            all.push(slope("time_scale_slope", LN_TIME, 1.0));
            all.push(slope("non_decision_slope", DELAY, units.time));
        }
        all
    }
}
