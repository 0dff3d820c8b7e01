//! The log density on a lattice of log times, so that its cost does not grow with the trials.

use std::array::from_fn;

use crate::Result;
use crate::race::Race;

/// Where the density underflows, its logarithm is held here. The fit reports such trials.
pub(super) const LN_UNDERFLOW: f64 = -690.0;

/// The log density and its derivatives by log noise and by the two relative widths.
pub(super) type Entry = [f64; 4];

/// `shape` holds the log noise, and the two widths as fractions of twice their means.
pub(super) fn race_at(template: &Race, shape: [f64; 3]) -> Result<Race> {
    template.with_variability(
        shape[0].exp(),
        2.0 * template.mean_threshold() * shape[1],
        2.0 * template.mean_gain() * shape[2],
    )
}

/// Whole multiples of a step in log time. They stay put as the time scale and the non-decision
/// time change, which keeps the loss continuous.
pub(super) struct Lattice {
    first: f64,
    step: f64,
    /// The time of each node that some trial needs. An outlier leaves many between that none does.
    times: Vec<Option<f64>>,
}

/// Four neighbouring nodes, with their weights in a cubic and in its derivative by log time.
pub(super) struct Stencil {
    pub(super) first: usize,
    pub(super) value: [f64; 4],
    pub(super) slope: [f64; 4],
}

impl Lattice {
    pub(super) fn around(ln_times: impl Iterator<Item = f64> + Clone, step: f64) -> Self {
        let [shortest, longest] =
            [f64::min, f64::max].map(|f| ln_times.clone().reduce(f).unwrap_or_default());
        let first = (shortest / step).floor() - 1.0;
        let count = ((longest / step).floor() - first) as usize + 3;
        let mut lattice = Self { first, step, times: vec![None; count] };
        for ln_time in ln_times {
            let (_, node) = lattice.locate(ln_time);
            for node in node - 1..=node + 2 {
                lattice.times[node].get_or_insert_with(|| ((first + node as f64) * step).exp());
            }
        }
        lattice
    }

    /// A time's position in steps, and the node at or before it.
    fn locate(&self, ln_time: f64) -> (f64, usize) {
        let position = ln_time / self.step - self.first;
        (position, (position as usize).clamp(1, self.times.len() - 3))
    }

    pub(super) fn stencil(&self, ln_time: f64) -> Stencil {
        let (position, node) = self.locate(ln_time);
        let [a, b, c, d] = from_fn(|i| position - (node + i - 1) as f64);
        let pairs = |x: f64, y: f64, z: f64| (x * y + x * z + y * z) / self.step;
        Stencil {
            first: node - 1,
            value: [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0],
            slope: [
                -pairs(b, c, d) / 6.0,
                pairs(a, c, d) / 2.0,
                -pairs(a, b, d) / 2.0,
                pairs(a, b, c) / 6.0,
            ],
        }
    }

    /// Entries by node, then by unit.
    pub(super) fn tabulate(&self, template: &Race, shape: [f64; 3]) -> Result<Vec<Entry>> {
        const NUDGE: f64 = 1e-6;
        // The density at time 0 costs nothing.
        let times = Vec::from_iter(self.times.iter().map(|time| time.unwrap_or(0.0)));
        let logs = |shape| -> Result<Vec<f64>> {
            let density = race_at(template, shape)?.joint_density(&times)?;
            Ok(density.t().iter().map(|value| value.ln().max(LN_UNDERFLOW)).collect())
        };
        let mut entries: Vec<Entry> = logs(shape)?.iter().map(|&ln| [ln, 0.0, 0.0, 0.0]).collect();
        for axis in 0..3 {
            let mut nudged = shape;
            nudged[axis] += NUDGE;
            for (entry, ln) in entries.iter_mut().zip(logs(nudged)?) {
                entry[axis + 1] = (ln - entry[0]) / NUDGE;
            }
        }
        Ok(entries)
    }
}
