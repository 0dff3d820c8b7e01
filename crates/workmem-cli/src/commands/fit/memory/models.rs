//! Which variants to fit, and within which bounds.

use anyhow::{Context, Result, ensure};
use clap::Args;
use workmem::behavior::memory::{Fitter, GroupComparison, Parameter, Variant, Warning};

#[derive(Debug, Args)]
pub(super) struct Models {
    /// Free besides memory noise and threshold: 1 nothing, 2 lapse, 3 memory loss, 4 decision
    /// noise, 5 lapse and memory loss, 6 all three [default: compare all six]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=6))]
    variant: Option<u8>,
    /// Search for a parameter in this range, as in threshold=0:90; may be repeated
    #[arg(long, value_name = "NAME=LOW:HIGH", value_parser = parse_bound)]
    bound: Vec<(Parameter, [f64; 2])>,
    /// Hold a parameter at a value in every variant, as in lapse=0.02; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_fixed)]
    fix: Vec<(Parameter, f64)>,
}

impl Models {
    /// The printed table shows only what is free.
    pub(super) fn fixed(&self) -> impl Iterator<Item = String> {
        self.fix.iter().map(|(name, value)| format!("Holding {name} at {value}."))
    }

    pub(super) fn fitters(&self) -> Result<Vec<Fitter>> {
        let variants = match self.variant {
            Some(number) => vec![Variant::numbered(number.into())?],
            None => Variant::ALL.to_vec(),
        };
        let bounded = self.bound.iter().map(|own| own.0);
        let named: Vec<_> = bounded.chain(self.fix.iter().map(|own| own.0)).collect();
        for (index, name) in named.iter().enumerate() {
            ensure!(
                !named[..index].contains(name),
                "--bound and --fix name {name} twice; keep one"
            );
        }
        for (name, _) in &self.bound {
            let is_free = variants.iter().any(|variant| variant.free().contains(name));
            ensure!(is_free, "variant {} does not fit {name}; drop its --bound", variants[0]);
        }
        let fitter = |variant: Variant| {
            let mut fitter = Fitter::new(variant);
            for &(name, [low, high]) in &self.bound {
                if variant.free().contains(&name) {
                    fitter = fitter.with_bounds(name, low, high).context("cannot use --bound")?;
                }
            }
            let fix = |fitter: Fitter, &(name, value): &_| fitter.with_fixed(name, value);
            self.fix.iter().try_fold(fitter, fix).context("cannot use --fix")
        };
        variants.into_iter().map(fitter).collect()
    }
}

/// For each parameter that a bound holds back in the best variant, how to free it.
pub(super) fn bound_warnings(comparison: &GroupComparison) -> Vec<String> {
    let Some(best) = comparison.best else { return Vec::new() };
    let fits = || comparison.subjects.iter().flatten().map(|own| &own.fits[best]);
    let warning = |name: Parameter| {
        // No parameter can go below 0.
        let holds = |warning: &&Warning| matches!(warning, Warning::OnBound { parameter, bound } if *parameter == name && *bound > 0.0);
        let held = fits().flat_map(|fit| &fit.warnings).filter(holds).count();
        (held > 0).then(|| {
            format!(
                "{name} is on a bound in {held} of {} fits of variant {}; to search beyond it, \
                 pass --bound {name}=LOW:HIGH",
                comparison.compared, comparison.totals[best].variant
            )
        })
    };
    Parameter::ALL.into_iter().filter_map(warning).collect()
}

fn parse_bound(text: &str) -> Result<(Parameter, [f64; 2])> {
    let form = "write it as in threshold=0:90";
    let (name, range) = text.split_once('=').context(form)?;
    let (low, high) = range.split_once(':').context(form)?;
    Ok((parameter(name)?, [low.trim().parse().context(form)?, high.trim().parse().context(form)?]))
}

fn parse_fixed(text: &str) -> Result<(Parameter, f64)> {
    let form = "write it as in lapse=0.02";
    let (name, value) = text.split_once('=').context(form)?;
    Ok((parameter(name)?, value.trim().parse().context(form)?))
}

fn parameter(name: &str) -> Result<Parameter> {
    let wanted = name.trim().to_lowercase().replace('-', "_");
    Parameter::ALL.into_iter().find(|own| own.name() == wanted).with_context(|| {
        let names = Parameter::ALL.map(Parameter::name).join(", ");
        format!("there is no parameter {name:?}; choose from {names}")
    })
}
