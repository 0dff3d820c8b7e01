//! Student's t distribution by quadrature, which keeps its relative accuracy for any t and df.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use statrs::function::erf::erfc;
use workmem_core::Tail;

/// The log of an integral by the trapezoid rule, from the log of a smooth integrand that is
/// negligible at both ends. The error falls exponentially with `1 / step`.
pub(crate) fn ln_integral(from: f64, to: f64, step: f64, ln_f: impl Fn(f64) -> f64) -> f64 {
    let points = 0..=((to - from) / step).ceil() as usize;
    let terms: Vec<f64> = points.map(|i| ln_f(from + step * i as f64)).collect();
    let peak = terms.iter().copied().fold(f64::MIN, f64::max);
    peak + (step * terms.iter().map(|term| (term - peak).exp()).sum::<f64>()).ln()
}

/// ln(1 + eˣ), without overflow.
pub(crate) fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// ln of P(T > |t|) / (1 + t²/df)^(−df/2), where `share` is t² / (df + t²). It is Craig's angular
/// form of the tail, with eᵘ for the cotangent of the angle.
pub(crate) fn ln_scaled_tail(share: f64, df: f64) -> f64 {
    ln_integral(-32.0 - 0.5 * (share * df).ln_1p(), 32.0, 0.15, |u| {
        let square = (2.0 * u).exp();
        u - square.ln_1p() - 0.5 * df * (share * square).ln_1p()
    }) - PI.ln()
}

/// The p-value of `t`.
pub(crate) fn p_value(t: f64, df: f64, tail: Tail) -> f64 {
    let ln_ratio = 2.0 * t.abs().ln() - df.ln();
    let ln_scaled = ln_scaled_tail((-softplus(-ln_ratio)).exp(), df);
    let beyond = (ln_scaled - 0.5 * df * softplus(ln_ratio)).exp().min(0.5);
    match tail {
        Tail::Two => 2.0 * beyond,
        _ if opposes(t, tail) => 1.0 - beyond,
        _ => beyond,
    }
}

/// Whether an effect lies on the side that `tail` excludes.
pub(crate) fn opposes(effect: f64, tail: Tail) -> bool {
    (tail == Tail::Greater && effect < 0.0) || (tail == Tail::Less && effect > 0.0)
}

/// The t that is exceeded with this chance.
pub(crate) fn critical_t(chance: f64, df: f64) -> f64 {
    root(|t| chance - p_value(t, df, Tail::Greater))
}

/// The noncentrality under which a statistic above `t` has this chance.
pub(crate) fn noncentrality(t: f64, df: f64, chance: f64) -> f64 {
    root(|shift| noncentral_tail(t, df, shift) - chance)
}

/// The mean of Φ(shift − tS) over S = √(χ²/df), by tanh-sinh rules in ln S. They meet at the mode
/// and where Φ steps, so that their nodes crowd there.
fn noncentral_tail(t: f64, df: f64, shift: f64) -> f64 {
    let reach = (40.0 / df).sqrt();
    let lowest = -reach * (1.0 + reach);
    let step = if shift / t > 0.0 { (shift / t).ln().clamp(lowest, reach) } else { 0.0 };
    let (mut sum, mut total) = (0.0, 0.0);
    for ends in [lowest, step.min(0.0), step.max(0.0), reach].windows(2) {
        let half = (ends[1] - ends[0]) / 2.0;
        for x in (-100..=100).map(|i| f64::from(i) / 32.0) {
            let angle = FRAC_PI_2 * x.sinh();
            let ln_s = ends[0] + half * (1.0 + angle.tanh());
            let density = (df * (ln_s - 0.5 * (2.0 * ln_s).exp_m1())).exp();
            let weight = density * half * x.cosh() / angle.cosh().powi(2);
            sum += weight * 0.5 * erfc((t * ln_s.exp() - shift) / SQRT_2);
            total += weight;
        }
    }
    sum / total
}

/// The zero of a rising function, by bisection on a scale that is logarithmic far from 0.
fn root(rising: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (-700.0_f64, 700.0);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if rising(middle.sinh()) < 0.0 { low = middle } else { high = middle }
    }
    low.sinh()
}
