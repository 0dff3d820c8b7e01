//! The reported parameters as functions of the search's coordinates.

use super::problem::{
    COUNT, DELAY, GAIN, LN_NOISE, LN_SPACE, LN_TIME, MOTOR, OFFSET, Point, Problem, SHARE,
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
        let scale = |name, coordinate, factor| Parameter {
            is_logarithmic: true,
            ..linear(name, &[(coordinate, 1.0)], factor)
        };
        let (race, units) = (self.form.template, self.units);
        let widths = [
            ("threshold_width", "threshold_slope", THRESHOLD, 2.0 * race.mean_threshold()),
            ("gain_width", "gain_slope", GAIN, 2.0 * race.mean_gain()),
        ];
        let last = usize::from(self.covariate_range.is_some());
        let mut all = vec![scale("noise", LN_NOISE, 1.0)];
        for (name, _, ends, unit) in widths {
            all.push(linear(name, &[(ends[0], 0.5), (ends[last], 0.5)], unit));
        }
        if let Some((low, high)) = self.covariate_range {
            for (_, name, [first, last], unit) in widths {
                all.push(linear(name, &[(first, -1.0), (last, 1.0)], unit / (high - low)));
            }
        }
        if self.form.real {
            let motor = scale("motor_sd", LN_SPACE, units.space);
            all.extend([
                scale("time_scale", LN_TIME, units.time),
                linear("non_decision_time", &[(DELAY, 1.0)], units.time),
                scale("spatial_scale", LN_SPACE, units.space / race.tuning_width()),
                Parameter { quantity: motor.quantity.plus_log_of(MOTOR), ..motor },
            ]);
        }
        if self.form.mixed && self.form.real {
            let offset = linear("error_offset", &[(OFFSET, 1.0)], units.space);
            all.push(Parameter { origin: units.centre, ..offset });
        }
        if self.form.mixed {
            all.push(linear("contaminant_share", &[(SHARE, 1.0)], 1.0));
        }
        all
    }
}
