//! The measures that are functions of sums over segments.

use ndarray::{Array2, Array3};
use num_complex::Complex64;

use super::sums::{Block, Sums};
use super::{Measure, Totals};
use crate::{Error, Result};

/// An imaginary part below this share of the cross-spectrum's scale is rounding, and no lag.
const ROUNDING: f64 = 1e-12;

/// The sums that a family of measures shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Terms {
    Cross,
    Phase,
    LagSign,
    Lag,
    LagAndSquare,
    /// `Cross` and `Lag` in one pass. They share the imaginary part.
    CrossAndLag,
}

impl Terms {
    fn of(measure: Measure) -> Self {
        match measure {
            Measure::Plv | Measure::Ppc => Self::Phase,
            Measure::Pli => Self::LagSign,
            Measure::Wpli | Measure::SignedWpli => Self::Lag,
            Measure::DebiasedWpli => Self::LagAndSquare,
            _ => Self::Cross,
        }
    }

    fn width(self) -> usize {
        if matches!(self, Self::LagAndSquare | Self::CrossAndLag) { 3 } else { 2 }
    }

    /// Where the sums of `wanted` start among these, if they are there.
    fn offset_of(self, wanted: Self) -> Option<usize> {
        match (self, wanted) {
            (Self::CrossAndLag, Self::Cross) => Some(0),
            (Self::CrossAndLag, Self::Lag) => Some(1),
            _ => (self == wanted).then_some(0),
        }
    }

    fn add(self, sums: &mut Sums<'_>, block: &Block) {
        match self {
            Self::Cross => sums.add(block, |s| [s.re, s.im]),
            Self::Phase => sums.add(block, |s| {
                let scale = 1.0 / s.norm_sqr().sqrt().max(f64::MIN_POSITIVE);
                [s.re * scale, s.im * scale]
            }),
            Self::LagSign => sums.add(block, |s| {
                [if s.im == 0.0 { 0.0 } else { 1.0_f64.copysign(s.im) }, s.im.abs()]
            }),
            Self::Lag => sums.add(block, |s| [s.im, s.im.abs()]),
            Self::LagAndSquare => sums.add(block, |s| [s.im, s.im.abs(), s.im * s.im]),
            Self::CrossAndLag => sums.add(block, |s| [s.re, s.im, s.im.abs()]),
        }
    }
}

/// Each channel's power, and the sums that some measures need for some pairs.
pub(crate) struct Tally<'a> {
    powers: Sums<'a>,
    families: Vec<(Terms, Sums<'a>)>,
    pairs: &'a [[usize; 2]],
    channels: usize,
    cells: usize,
    /// How many cells apart one frequency and the next are.
    stride: usize,
    segments: usize,
}

impl<'a> Tally<'a> {
    /// `diagonal` pairs every channel with itself. Any directed measure asks for the cross-spectra.
    pub(crate) fn new(
        measures: &[Measure],
        diagonal: &'a [[usize; 2]],
        pairs: &'a [[usize; 2]],
        cells: usize,
    ) -> Result<Self> {
        let mut families: Vec<(Terms, Sums<'a>)> = Vec::new();
        let wanted: Vec<_> = measures.iter().copied().map(Terms::of).collect();
        let fused = wanted.contains(&Terms::Cross) && wanted.contains(&Terms::Lag);
        for terms in fused.then_some(Terms::CrossAndLag).into_iter().chain(wanted) {
            if families.iter().all(|(known, _)| known.offset_of(terms).is_none()) {
                families.push((terms, Sums::new(pairs, cells, terms.width())?));
            }
        }
        let (powers, channels) = (Sums::new(diagonal, cells, 1)?, diagonal.len());
        Ok(Self { powers, families, pairs, channels, cells, stride: 1, segments: 0 })
    }

    /// For cells that run over frequencies × `times`.
    pub(crate) fn with_times(self, times: usize) -> Self {
        Self { stride: times, ..self }
    }

    pub(crate) fn add(&mut self, block: &Block) {
        self.segments += block.observations();
        self.powers.add(block, |s| [s.re]);
        for (terms, sums) in &mut self.families {
            terms.add(sums, block);
        }
    }

    #[inline]
    pub(crate) fn power(&self, channel: usize, cell: usize) -> f64 {
        self.powers.get(channel, cell, 0)
    }

    pub(crate) fn cross(&self, pair: usize, cell: usize) -> Complex64 {
        self.crosses().complex(pair, cell)
    }

    pub(super) fn crosses(&self) -> &Sums<'a> {
        self.sums(Terms::Cross).0
    }

    pub(crate) fn channels_of(&self, pair: usize) -> [usize; 2] {
        self.pairs[pair]
    }

    /// One entry of the summed cross-spectral matrix, from a tally of the whole upper triangle.
    pub(crate) fn entry(&self, row: usize, column: usize, cell: usize) -> Complex64 {
        let pair =
            |low: usize, high: usize| low * (2 * self.channels - low - 1) / 2 + high - low - 1;
        match row.cmp(&column) {
            std::cmp::Ordering::Less => self.cross(pair(row, column), cell),
            std::cmp::Ordering::Equal => self.power(row, cell).into(),
            std::cmp::Ordering::Greater => self.cross(pair(column, row), cell).conj(),
        }
    }

    pub(crate) fn totals(&self, [source, target]: [usize; 2], cell: usize) -> Totals {
        Totals {
            segments: self.segments,
            source_power: self.power(source, cell),
            target_power: self.power(target, cell),
        }
    }

    /// A measure of this cell alone, from the pair's first channel to its second.
    pub(crate) fn value(&self, measure: Measure, pair: usize, cell: usize) -> f64 {
        let ((sums, offset), totals) =
            (self.sums(Terms::of(measure)), self.totals(self.pairs[pair], cell));
        let term = |index| sums.get(pair, cell, offset + index);
        self.finish(measure, totals.source_power * totals.target_power, term)
    }

    /// How far the coherency turns from this frequency to the next, if there is one.
    fn phase_slope(&self, pair: usize, cell: usize) -> f64 {
        let [first, second] = self.pairs[pair];
        let coherency = |cell| {
            self.cross(pair, cell) / (self.power(first, cell) * self.power(second, cell)).sqrt()
        };
        let next = cell + self.stride;
        if next < self.cells { (coherency(cell).conj() * coherency(next)).im } else { 0.0 }
    }

    /// A measure from the product of the two powers and its family's sums.
    #[inline(always)]
    fn finish(&self, measure: Measure, powers: f64, term: impl Fn(usize) -> f64) -> f64 {
        let (count, scale) = (self.segments as f64, powers.sqrt());
        let (first, second) = (term(0), term(1));
        let squared = first * first + second * second;
        match measure {
            Measure::Coherence => (squared.sqrt() / scale).clamp(0.0, 1.0),
            Measure::ImaginaryCoherence => second / scale,
            Measure::Plv => (squared.sqrt() / count).clamp(0.0, 1.0),
            Measure::Ppc => (squared - count) / (count * (count - 1.0)),
            _ if second <= ROUNDING * scale => 0.0,
            Measure::Pli => first.abs() / count,
            Measure::Wpli => first.abs() / second,
            Measure::SignedWpli => first / second,
            _ => {
                let squares = term(2);
                let weight = second * second - squares;
                // The weight vanishes when a single segment has a lag, which leaves no pair to compare.
                if weight > 0.0 { (first * first - squares) / weight } else { 0.0 }
            }
        }
    }

    /// An undirected measure as sources × targets × cells, from a tally of the upper triangle.
    pub(crate) fn matrix(&self, measure: Measure) -> Array3<f64> {
        let shape = (self.channels, self.channels, self.cells);
        let mut values = Array3::from_elem(shape, measure.on_diagonal());
        self.fill(measure, &mut values);
        values
    }

    /// Writes this tally's pairs, in both orders, into sources × targets × cells.
    pub(crate) fn fill(&self, measure: Measure, values: &mut Array3<f64>) {
        let reversed = if measure.is_antisymmetric() { -1.0 } else { 1.0 };
        let (sums, offset) = self.sums(Terms::of(measure));
        let powers = Array2::from_shape_fn((self.channels, self.cells), |(channel, cell)| {
            self.power(channel, cell)
        });
        for (pair, &[first, second]) in self.pairs.iter().enumerate() {
            for cell in 0..self.cells {
                let term = |index| sums.get(pair, cell, offset + index);
                let value = match measure {
                    Measure::Psi => self.phase_slope(pair, cell),
                    _ => self.finish(measure, powers[[first, cell]] * powers[[second, cell]], term),
                };
                values[[first, second, cell]] = value;
                values[[second, first, cell]] = reversed * value;
            }
        }
    }

    /// Refuses a cell without power, where every measure is 0/0.
    pub(crate) fn check_power(
        &self,
        names: &[String],
        describe: impl Fn(usize) -> String,
    ) -> Result<()> {
        for (channel, name) in names.iter().enumerate() {
            if let Some(cell) = (0..self.cells).find(|&cell| self.power(channel, cell) == 0.0) {
                let value = format!("0 in channel {name} at {}", describe(cell));
                let needed = "positive; leave out that channel or frequency";
                return Err(Error::invalid("the power", value, needed));
            }
        }
        Ok(())
    }

    /// The sums that hold a family, and the index of its first term.
    fn sums(&self, wanted: Terms) -> (&Sums<'a>, usize) {
        let mut families = self.families.iter();
        let found = families.find_map(|(terms, sums)| Some((sums, terms.offset_of(wanted)?)));
        found.expect("a measure that the tally was made for")
    }
}
