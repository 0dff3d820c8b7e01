//! Simulated studies whose trials come in time. Given the time, the previous class and a nuisance,
//! their features say nothing about a trial's own class, unless an effect is added.

use workmem_core::Random;
use workmem_ml::ndarray::{Array1, Array2, s};
use workmem_ml::{Dataset, Seed};

pub(crate) const NULLS: [&str; 14] = [
    "iid",
    "drift_only",
    "runs_mild",
    "runs",
    "learning",
    "learning_curved",
    "learning_drift",
    "blocks",
    "blocks_fixed",
    "history_iid",
    "history",
    "nuisance",
    "length",
    "long_history",
];
const FEATURES: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Groups {
    None,
    /// Of so many consecutive trials.
    Stretches(usize),
    /// Each run of one class.
    Runs,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Design {
    pub(crate) null: &'static str,
    pub(crate) subjects: usize,
    pub(crate) trials: usize,
    pub(crate) classes: usize,
    pub(crate) block: usize,
    pub(crate) excluded: f64,
    pub(crate) groups: Groups,
    /// In standard deviations, on three features.
    pub(crate) effect: f64,
    pub(crate) carriers: usize,
    pub(crate) ordered: bool,
    /// Sites share their labels, and differ in their noise.
    pub(crate) site: usize,
}

pub(crate) const fn design(null: &'static str) -> Design {
    Design {
        null,
        subjects: 6,
        trials: 60,
        classes: 2,
        block: 10,
        excluded: 0.0,
        groups: Groups::None,
        effect: 0.0,
        carriers: usize::MAX,
        ordered: true,
        site: 0,
    }
}

impl Design {
    pub(crate) fn simulate(&self, seed: Seed) -> Dataset {
        let mut features = Array2::zeros((0, FEATURES));
        // Subject, trial, class, previous class, group and nuisance.
        let mut rows = Vec::new();
        for subject in 0..self.subjects {
            let random = &mut seed.child("study", 0).stream(subject);
            let labels = self.labels(subject, random);
            let (values, nuisance) =
                self.features(&labels, subject, &mut seed.child("site", self.site).stream(subject));
            let mut runs = 0;
            for (trial, &label) in labels.iter().enumerate() {
                let previous = trial.checked_sub(1).map(|before| labels[before]);
                runs += usize::from(previous != Some(label));
                let group =
                    if let Groups::Stretches(length) = self.groups { trial / length } else { runs };
                if random.uniform() >= self.excluded {
                    features.push_row(values.row(trial)).unwrap();
                    rows.push((subject, trial, label, previous, group, nuisance[trial]));
                }
            }
        }
        let mut data = Dataset::new(features, rows.iter().map(|row| row.2)).unwrap();
        data = data.with_subjects(rows.iter().map(|row| row.0)).unwrap();
        if self.groups != Groups::None {
            data = data.with_groups(rows.iter().map(|row| row.0 * self.trials + row.4)).unwrap();
        }
        if self.ordered {
            data = data.with_order(rows.iter().map(|row| row.1 as f64)).unwrap();
            data = data.with_previous_labels(rows.iter().map(|row| row.3)).unwrap();
            if matches!(self.null, "nuisance" | "length") {
                data = data.with_covariate(rows.iter().map(|row| row.5)).unwrap();
            }
        }
        data
    }

    /// Class 0 is the correct one. The others are kinds of error.
    fn labels(&self, subject: usize, random: &mut Random) -> Vec<usize> {
        let kinds = self.classes - 1;
        let draw = |rate: f64, random: &mut Random| match random.uniform()
            < rate * (kinds as f64).sqrt()
        {
            true => 1 + random.below(kinds),
            false => 0,
        };
        let chain = |repeats: f64, random: &mut Random| {
            let mut last = draw(0.25, random);
            Vec::from_iter((0..self.trials).map(|_| {
                last = if random.uniform() < repeats { last } else { draw(0.25, random) };
                last
            }))
        };
        let blocks =
            |first| (0..self.trials).map(|t| (t / self.block + first) % self.classes).collect();
        match self.null {
            "blocks" => blocks(subject),
            "blocks_fixed" | "blocks_settling" => blocks(0),
            "runs_mild" => chain(0.2, random),
            "runs" => chain(0.5, random),
            "history" => chain(0.3, random),
            "long_history" => {
                let disengaged = chain(0.9, random);
                disengaged
                    .iter()
                    .map(|&own| draw(if own > 0 { 0.55 } else { 0.15 }, random))
                    .collect()
            }
            name if name.starts_with("learning") => Array1::linspace(0.4, 0.1, self.trials)
                .iter()
                .map(|&rate| draw(rate, random))
                .collect(),
            _ => chain(0.0, random),
        }
    }

    fn features(
        &self,
        labels: &[usize],
        subject: usize,
        random: &mut Random,
    ) -> (Array2<f64>, Vec<f64>) {
        let null = self.null;
        let is_white =
            ["iid", "learning", "nuisance", "length"].contains(&null) || null.contains("history");
        let mut values = Array2::from_shape_simple_fn((self.trials, FEATURES), || random.normal());
        for mut feature in values.columns_mut().into_iter().filter(|_| !is_white) {
            let mut slow = random.normal();
            for value in &mut feature {
                slow = 0.9 * slow + 0.19_f64.sqrt() * random.normal();
                *value = 0.3_f64.sqrt() * slow + 0.7_f64.sqrt() * *value;
            }
        }
        // Two kinds of error leave different traces.
        let trace = |trial: usize| [0.0, 1.0, -1.0][labels[trial] % 3];
        let mut nuisances = Vec::new();
        for trial in 0..self.trials {
            let (time, mut nuisance) = (trial as f64 / (self.trials - 1) as f64, random.normal());
            let echo = |lags: usize| -> f64 {
                (1..=lags.min(trial))
                    .map(|lag| 1.5 * 0.6_f64.powi(lag as i32 - 1) * trace(trial - lag))
                    .sum()
            };
            let mut affected = values.slice_mut(s![trial, ..3]);
            match null {
                "learning" | "blocks_fixed" => affected += 2.0 * time,
                "learning_curved" => affected += 2.0 * (-4.0 * time).exp_m1() / (-4.0_f64).exp_m1(),
                "history" | "history_iid" => affected += echo(1),
                "blocks_settling" => affected += 4.0 * (-(trial as f64) / 6.0).exp(),
                "long_history" => affected += echo(9),
                "nuisance" => {
                    nuisance += 0.8 * trace(trial);
                    affected += 0.5 * nuisance;
                }
                "length" => {
                    // The coherence of noise over so many segments, by the inverse of its distribution.
                    nuisance = 2.0 + (4.0 * (0.5 * nuisance + 0.5 * trace(trial)).exp()).round();
                    affected.map_inplace(|value| {
                        *value = (1.0 - random.uniform().powf(1.0 / (nuisance - 1.0))).sqrt() / 0.2;
                    });
                }
                _ => {}
            }
            if subject < self.carriers {
                values
                    .slice_mut(s![trial, 2..5])
                    .map_inplace(|value| *value += self.effect * trace(trial));
            }
            nuisances.push(nuisance);
        }
        (values, nuisances)
    }
}
