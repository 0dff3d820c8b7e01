//! A result as arrays, as JSON and as a table for people.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};
use workmem::io;
use workmem::ndarray::{Array2, ArrayD, Dimension, aview1, indices};
use workmem::signal::Warning;
use workmem::signal::connectivity::{
    Connections, Measure, Scheme, SurrogateTest, TimeResolvedConnections,
};
use workmem::signal::wilson::Convergence;

/// The table for people stops after this many pairs.
const PAIRS_SHOWN: usize = 20;

pub(super) struct Outcome {
    measure: Measure,
    /// Sources × targets × frequencies, and × times if there are any.
    values: ArrayD<f64>,
    channels: Vec<String>,
    frequencies: Vec<f64>,
    /// The times and the edge mask.
    over_time: Option<(Vec<f64>, Array2<bool>)>,
    /// What was pooled, and how many.
    pooled: (&'static str, usize),
    convergence: Option<Convergence>,
    warnings: Vec<Warning>,
    settings: Value,
    test: Option<Tested>,
}

pub(super) struct Tested {
    p: ArrayD<f64>,
    scheme: Scheme,
    count: usize,
    warnings: Vec<Warning>,
}

impl Tested {
    pub(super) fn new<D: Dimension>(test: SurrogateTest<D>) -> Self {
        let SurrogateTest { p, scheme, surrogates: count, warnings, .. } = test;
        Self { p: p.into_dyn(), scheme, count, warnings }
    }
}

impl Outcome {
    pub(super) fn pooled(
        measure: Measure,
        result: Connections,
        settings: Value,
        test: Option<Tested>,
    ) -> Self {
        Self {
            measure,
            values: result.values.into_dyn(),
            channels: result.channel_names,
            frequencies: result.frequencies,
            over_time: None,
            pooled: ("segments", result.segments),
            convergence: result.convergence,
            warnings: result.warnings,
            settings,
            test,
        }
    }

    pub(super) fn resolved(
        result: TimeResolvedConnections,
        settings: Value,
        test: Option<Tested>,
    ) -> Self {
        Self {
            measure: result.measure,
            values: result.values.into_dyn(),
            channels: result.channel_names,
            frequencies: result.frequencies,
            over_time: Some((result.times, result.edge_mask)),
            pooled: ("trials", result.trials),
            convergence: result.convergence,
            warnings: result.warnings,
            settings,
            test,
        }
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = &Warning> {
        self.warnings.iter().chain(self.test.iter().flat_map(|test| &test.warnings))
    }

    pub(super) fn write(&self, out: &Path) -> Result<()> {
        let frequencies = aview1(&self.frequencies).into_dyn();
        let over_time = self.over_time.as_ref().map(|(times, mask)| (times, mask.mapv(f64::from)));
        let mut arrays = vec![("values", self.values.view()), ("frequencies", frequencies)];
        if let Some((times, mask)) = &over_time {
            arrays.extend([
                ("times", aview1(times).into_dyn()),
                ("edge_mask", mask.view().into_dyn()),
            ]);
        }
        arrays.extend(self.test.as_ref().map(|test| ("p", test.p.view())));
        Ok(io::write_npz(out, &arrays)?)
    }

    pub(super) fn json(&self, out: &Path, rate: f64) -> Value {
        let mut json = json!({
            "measure": self.measure,
            "out": out.to_string_lossy(),
            "shape": self.values.shape(),
            "channels": self.channels,
            "frequencies": self.frequencies,
            "rate": rate,
            self.pooled.0: self.pooled.1,
            "convergence": self.convergence,
            "settings": self.settings,
        });
        if let Some((times, _)) = &self.over_time {
            json["times"] = json!(times);
        }
        if let Some(Tested { scheme, count, .. }) = &self.test {
            json["surrogates"] = json!({ "count": count, "scheme": scheme });
        }
        json
    }

    /// The pairs with the largest peaks, clear of the trials' edges.
    pub(super) fn table(&self, out: &Path) -> String {
        let cells: Vec<Vec<usize>> = match &self.over_time {
            None => (0..self.frequencies.len()).map(|bin| vec![bin]).collect(),
            Some((_, mask)) => {
                let clear = mask.indexed_iter().filter(|(_, at_edge)| !**at_edge);
                clear.map(|((bin, time), _)| vec![bin, time]).collect()
            }
        };
        let both_ways = self.measure.is_directed() && !self.measure.is_antisymmetric();
        let by_size = |a: &Vec<usize>, b: &Vec<usize>| {
            self.values[&a[..]].abs().total_cmp(&self.values[&b[..]].abs())
        };
        let mut peaks = Vec::new();
        for (source, target) in indices((self.channels.len(), self.channels.len())) {
            if source < target || (source > target && both_ways) {
                let places = cells.iter().map(|cell| [&[source, target], &cell[..]].concat());
                peaks.extend(places.max_by(by_size));
            }
        }
        peaks.sort_by(|a, b| by_size(b, a));

        let mut text = format!("{:<10} {:<10} {:>8}     at Hz", "source", "target", "peak");
        text += if self.over_time.is_some() { "     at s" } else { "" };
        text += if self.test.is_some() { "  p there\n" } else { "\n" };
        peaks.iter().take(PAIRS_SHOWN).for_each(|place| text += &self.row(place));
        if peaks.len() > PAIRS_SHOWN {
            text += &format!("and {} weaker pairs\n", peaks.len() - PAIRS_SHOWN);
        }
        if let Some(Tested { scheme, count, .. }) = &self.test {
            let draws = match scheme {
                Scheme::Shifts => "shifts",
                Scheme::Reversals => "partial reversals of time",
                _ => "shuffles of the trials",
            };
            let cells =
                if self.over_time.is_some() { "frequencies and times" } else { "frequencies" };
            text +=
                &format!("\np is from {count} {draws}, corrected over {cells} but not over pairs.");
            if both_ways {
                text += " It shows dependence;\nfor a direction, test time-reversed-granger.";
            }
        }
        let (measure, (pooled, count)) = (self.measure, self.pooled);
        text + &format!("\nWrote {measure} over {count} {pooled} to {}", out.display())
    }

    fn row(&self, place: &[usize]) -> String {
        let (source, target) = (&self.channels[place[0]], &self.channels[place[1]]);
        let (value, hertz) = (self.values[place], self.frequencies[place[2]]);
        let mut row = format!("{source:<10} {target:<10} {value:>8.3} {hertz:>9.2}");
        row.extend(self.over_time.as_ref().map(|(times, _)| format!(" {:>8.2}", times[place[3]])));
        row.extend(self.test.as_ref().map(|test| format!(" {:>8.4}", test.p[place])));
        row + "\n"
    }
}
