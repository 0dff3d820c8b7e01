//! The matrix algebra at each frequency: in closed form for two channels, by nalgebra for more.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::spectrum::{Entries, upper};
use crate::lanes::dispatched;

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
    for (row, column, index) in upper(channels) {
        let mut entry = std::mem::take(&mut entries[index]);
        // The spectra have a mean of 1, so the first term is the rounding of their interpolation.
        let floors: Vec<f64> = if row == column {
            entry.iter().map(|power| 1e-14 + 1e-11 * power.re).collect()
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

/// Whether a two-channel factor's determinant circles the origin. Then it is not minimum-phase, and
/// the iteration, which keeps that count, would converge to the wrong factor.
pub(super) fn winds(factor: &Entries) -> bool {
    let determinant =
        |bin: usize| factor[0][bin] * factor[3][bin] - factor[1][bin] * factor[2][bin];
    let (bins, sign) = (factor[0].len(), determinant(0).re.signum());
    let (mut previous, mut turns) = (sign * determinant(0), 0);
    for bin in 1..bins {
        let current = sign * determinant(bin);
        let (was_above, is_above) = (previous.im >= 0.0, current.im >= 0.0);
        let counterclockwise = (previous.conj() * current).im > 0.0;
        if was_above != is_above && was_above == counterclockwise {
            turns += if counterclockwise { 1 } else { -1 };
        }
        previous = current;
    }
    turns != 0 || previous.re <= 0.0
}

dispatched! {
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
