//! The matrix algebra at each frequency: in closed form for two channels, by nalgebra for more.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::spectrum::{Entries, upper};

/// Where a matrix is singular: the bin, and the first channel that the earlier ones explain.
pub(super) struct Singular {
    pub(super) bin: usize,
    pub(super) channel: usize,
}

pub(super) fn matrix_at(entries: &Entries, channels: usize, bin: usize) -> DMatrix<Complex64> {
    DMatrix::from_fn(channels, channels, |row, column| entries[row * channels + column][bin])
}

/// Turns the upper triangle of `S` into the upper triangular `R` with `S = R* R`.
///
/// The loops run over frequencies innermost, which a library routine per matrix would not.
pub(super) fn cholesky(entries: &mut Entries, channels: usize) -> Result<(), Singular> {
    if let [s11, s12, _, s22] = &mut entries[..]
        && is_regular_pair(s11, s12, s22)
    {
        cholesky_of_pair(s11, s12, s22);
        return Ok(());
    }
    cholesky_of_any(entries, channels)
}

/// The spectra have a mean of 1, so the first term is the rounding of their interpolation.
#[inline(always)]
fn least_pivot(power: f64) -> f64 {
    1e-14 + 1e-11 * power
}

fn cholesky_of_any(entries: &mut Entries, channels: usize) -> Result<(), Singular> {
    for (row, column, index) in upper(channels) {
        let mut entry = std::mem::take(&mut entries[index]);
        let floors: Vec<f64> = if row == column {
            entry.iter().map(|power| least_pivot(power.re)).collect()
        } else {
            Vec::new()
        };
        for earlier in 0..row {
            let (left, right) =
                (&entries[earlier * channels + row], &entries[earlier * channels + column]);
            entry
                .iter_mut()
                .zip(left.iter().zip(right))
                .for_each(|(value, (l, r))| *value -= l.conj() * r);
        }
        if row == column {
            if let Some(bin) = entry
                .iter()
                .zip(&floors)
                .position(|(pivot, floor)| pivot.re.is_nan() || pivot.re <= *floor)
            {
                return Err(Singular { bin, channel: row });
            }
            entry.iter_mut().for_each(|pivot| *pivot = pivot.re.sqrt().into());
        } else {
            let pivots = &entries[row * (channels + 1)];
            entry.iter_mut().zip(pivots).for_each(|(value, pivot)| *value /= pivot.re);
        }
        entries[index] = entry;
    }
    Ok(())
}

/// Writes the upper triangle of `ψ⁻¹ S ψ⁻* - I` and returns its largest magnitude, or NaN.
pub(super) fn misfit(
    factor: &Entries,
    root: &Entries,
    channels: usize,
    misfit: &mut Entries,
) -> f64 {
    if let ([a, b, c, d], [r11, r12, _, r22], [e11, e12, _, e22]) =
        (&factor[..], &root[..], &mut misfit[..])
    {
        return misfit_of_pair([a, b, c, d], [r11, r12, r22], e11, e12, e22);
    }
    let mut largest = 0.0_f64;
    for bin in 0..factor[0].len() {
        let lower = DMatrix::from_fn(channels, channels, |row, column| {
            if column <= row { root[column * channels + row][bin].conj() } else { Complex64::ZERO }
        });
        let Some(whitened) = matrix_at(factor, channels, bin).lu().solve(&lower) else {
            return f64::NAN;
        };
        let error = &whitened * whitened.adjoint() - DMatrix::identity(channels, channels);
        for (row, column, index) in upper(channels) {
            misfit[index][bin] = error[(row, column)];
            largest = std::cmp::max_by(largest, error[(row, column)].norm().abs(), f64::total_cmp);
        }
    }
    largest
}

/// `ψ ← ψ (I + P)`, where `causal` is the upper triangle of `P` and `P + P*` is the misfit.
pub(super) fn update(factor: &mut Entries, misfit: &Entries, causal: &Entries, channels: usize) {
    if let ([a, b, c, d], [p11, p12, _, p22]) = (&mut factor[..], &causal[..]) {
        update_row(a, b, [p11, p12, p22], &misfit[1]);
        return update_row(c, d, [p11, p12, p22], &misfit[1]);
    }
    for bin in 0..factor[0].len() {
        let step = DMatrix::from_fn(channels, channels, |row, column| {
            let mirrored = column * channels + row;
            if row <= column {
                causal[row * channels + column][bin]
            } else {
                (misfit[mirrored][bin] - causal[mirrored][bin]).conj()
            }
        });
        let change = matrix_at(factor, channels, bin) * step;
        for (index, entry) in factor.iter_mut().enumerate() {
            entry[bin] += change[(index / channels, index % channels)];
        }
    }
}

/// Whether a two-channel factor's determinant surely does not circle the origin. The iteration keeps
/// that count, and would otherwise converge to the wrong factor.
pub(super) fn is_minimum_phase(factor: &Entries, scratch: &mut [Complex64]) -> bool {
    turns_of_determinant([&factor[0], &factor[1], &factor[2], &factor[3]], scratch) == Some(0)
}

workmem_core::dispatched! {
    /// In half turns from 0 Hz to Nyquist. `None` if a step between bins reaches a right angle, as
    /// the grid is then too coarse to count them.
    fn turns_of_determinant(factor: [&[Complex64]; 4], determinants: &mut [Complex64]) -> Option<i64> {
        let bins = determinants.len();
        let (a, b, c, d) = (&factor[0][..bins], &factor[1][..bins], &factor[2][..bins], &factor[3][..bins]);
        for bin in 0..bins {
            determinants[bin] = a[bin] * d[bin] - b[bin] * c[bin];
        }
        let (mut turns, mut resolved) = (0, 0);
        for (from, to) in determinants.iter().zip(&determinants[1..]) {
            let step = from.conj() * to;
            resolved += usize::from(step.re > 0.0);
            let crosses = (from.re > 0.0) != (to.re > 0.0);
            turns += i64::from(crosses & (step.im > 0.0)) - i64::from(crosses & (step.im < 0.0));
        }
        (resolved == bins - 1).then_some(turns)
    }

    fn is_regular_pair(s11: &[Complex64], s12: &[Complex64], s22: &[Complex64]) -> bool {
        let mut regular = 0;
        for ((first, cross), second) in s11.iter().zip(s12).zip(s22) {
            let unexplained = first.re * (second.re - least_pivot(second.re)) > cross.norm_sqr();
            regular += usize::from((first.re > least_pivot(first.re)) & unexplained);
        }
        regular == s11.len()
    }

    fn cholesky_of_pair(s11: &mut [Complex64], s12: &mut [Complex64], s22: &mut [Complex64]) {
        for ((first, cross), second) in s11.iter_mut().zip(s12).zip(s22) {
            let root = first.re.sqrt();
            let scaled = *cross * (1.0 / root);
            (*first, *cross, *second) = (root.into(), scaled, (second.re - scaled.norm_sqr()).sqrt().into());
        }
    }

    fn misfit_of_pair(
        factor: [&[Complex64]; 4],
        root: [&[Complex64]; 3],
        e11: &mut [Complex64],
        e12: &mut [Complex64],
        e22: &mut [Complex64],
    ) -> f64 {
        let bins = e11.len();
        let (a, b, c, d) = (&factor[0][..bins], &factor[1][..bins], &factor[2][..bins], &factor[3][..bins]);
        let (r11, r12, r22) = (&root[0][..bins], &root[1][..bins], &root[2][..bins]);
        let (e12, e22) = (&mut e12[..bins], &mut e22[..bins]);
        // Bits order as non-negative numbers do, keep a NaN, and let the loop be vectorised.
        let mut largest = 0;
        for bin in 0..bins {
            let (a, b, c, d) = (a[bin], b[bin], c[bin], d[bin]);
            let (l11, l21, l22) = (r11[bin].re, r12[bin].conj(), r22[bin].re);
            let (w11, w12, w21, w22) = (d * l11 - b * l21, -b * l22, a * l21 - c * l11, a * l22);
            let scale = 1.0 / (a * d - b * c).norm_sqr();
            let first = (w11.norm_sqr() + w12.norm_sqr()) * scale - 1.0;
            let second = (w21.norm_sqr() + w22.norm_sqr()) * scale - 1.0;
            let cross = (w11 * w21.conj() + w12 * w22.conj()) * scale;
            (e11[bin], e12[bin], e22[bin]) = (first.into(), cross, second.into());
            largest = largest.max((first * first).to_bits()).max((second * second).to_bits()).max(cross.norm_sqr().to_bits());
        }
        f64::from_bits(largest).sqrt()
    }

    fn update_row(left: &mut [Complex64], right: &mut [Complex64], causal: [&[Complex64]; 3], e12: &[Complex64]) {
        let bins = left.len();
        let (p11, p12, p22) = (&causal[0][..bins], &causal[1][..bins], &causal[2][..bins]);
        let (right, e12) = (&mut right[..bins], &e12[..bins]);
        for bin in 0..bins {
            let (l, r, p21) = (left[bin], right[bin], (e12[bin] - p12[bin]).conj());
            left[bin] = l + l * p11[bin] + r * p21;
            right[bin] = r + l * p12[bin] + r * p22[bin];
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_pairs_root_equals_the_general_one() {
        let mut random = workmem_core::Seed::new(0).stream(0);
        let mut draw = |mean: f64, imaginary: f64| -> Vec<Complex64> {
            (0..37)
                .map(|_| Complex64::new(mean + random.normal(), imaginary * random.normal()))
                .collect()
        };
        let spectrum = vec![draw(9.0, 0.0), draw(0.0, 1.0), Vec::new(), draw(20.0, 0.0)];
        let (mut pair, mut general) = (spectrum.clone(), spectrum);
        assert!(is_regular_pair(&pair[0], &pair[1], &pair[3]));
        assert!(cholesky(&mut pair, 2).is_ok() && cholesky_of_any(&mut general, 2).is_ok());
        assert!(pair.concat().iter().zip(general.concat()).all(|(a, b)| (a - b).norm() < 1e-14));
    }

    #[test]
    fn only_zeros_well_inside_the_circle_pass_for_minimum_phase() {
        for (radius, expected) in
            [(0.5, true), (0.9, true), (0.9999, false), (1.0001, false), (1.1, false), (2.0, false)]
        {
            let with_zero_at = |angle: f64| -> Vec<Complex64> {
                (0..=64)
                    .map(|bin| {
                        1.0 - Complex64::from_polar(radius, angle - PI * f64::from(bin) / 64.0)
                    })
                    .collect()
            };
            let mut scratch = vec![Complex64::ZERO; 65];
            let factor =
                vec![with_zero_at(1.0), scratch.clone(), scratch.clone(), with_zero_at(-1.0)];
            assert_eq!(is_minimum_phase(&factor, &mut scratch), expected, "{radius}");
        }
    }
}
