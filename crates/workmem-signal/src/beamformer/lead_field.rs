use ndarray::{ArrayView3, Axis, CowArray, Ix3};
use workmem_core::work;

use crate::{Error, Result};

/// What each sensor measures of a unit dipole at each source.
///
/// ```
/// use workmem_signal::beamformer::LeadField;
/// use workmem_signal::ndarray::Array2;
///
/// // A gain matrix of 4 sensors × (2 sources × 3 orientations), as MNE lays it out.
/// let matrix = Array2::from_shape_fn((4, 6), |(sensor, column)| (10 * sensor + column) as f64);
/// let gains = matrix.to_shape((4, 2, 3)).expect("3 columns a source").permuted_axes([1, 0, 2]);
/// let lead_field = LeadField::new(gains)?;
/// assert_eq!(lead_field.gains()[[1, 3, 2]], matrix[[3, 5]]); // [source, sensor, orientation]
/// # Ok::<(), workmem_signal::Error>(())
/// ```
///
/// It comes from a head model, which workmem does not compute. `workmem_io::Forward` reads one of
/// MNE's forward solutions, and the page on lead fields in `workmem::guide` shows how to export one
/// from MNE and FieldTrip. Its sensors must be in the order of the data's channels.
#[doc(alias("leadfield", "forward"))]
#[derive(Debug, Clone)]
pub struct LeadField<'a> {
    gains: CowArray<'a, f64, Ix3>,
    /// The largest magnitude.
    pub(super) scale: f64,
}

impl<'a> LeadField<'a> {
    /// Takes or borrows an array of sources × sensors × orientations, in any unit.
    ///
    /// With one orientation, each source's direction is fixed. Two or three are orthogonal axes,
    /// and the beamformer chooses a direction in the space that they span.
    ///
    /// # Errors
    /// If an axis is empty, there are over three orientations, or a value is not finite or extreme.
    pub fn new(gains: impl Into<CowArray<'a, f64, Ix3>>) -> Result<Self> {
        let gains = gains.into();
        if gains.is_empty() || gains.dim().2 > 3 {
            let needed = "sources × sensors × 1, 2 or 3 orientations, with no empty axis";
            let shape = format!("{:?}", gains.shape());
            return Err(Error::invalid("the lead field's shape", shape, needed));
        }
        let largest_of = |(): &mut (), source: usize| {
            let field = gains.index_axis(Axis(0), source);
            let largest = f64::from_bits(match field.as_slice_memory_order() {
                Some(contiguous) => largest_bits(contiguous),
                None => field.fold(0, |bits, gain| gain.abs().to_bits().max(bits)),
            });
            largest.is_finite().then_some(largest).ok_or_else(|| {
                let value = format!("not finite at source {source}");
                Error::invalid(
                    "the lead field",
                    value,
                    "finite; leave out sources outside the head",
                )
            })
        };
        let scale =
            work::try_map(gains.dim().0, || (), largest_of)?.into_iter().fold(0.0, f64::max);
        if !(1e-100..1e100).contains(&scale) {
            let (value, needed) = (format!("{scale:e}"), "from 1e-100 to 1e100; rescale it");
            return Err(Error::invalid("the lead field's largest magnitude", value, needed));
        }
        Ok(Self { gains, scale })
    }

    /// Sources × sensors × orientations.
    pub fn gains(&self) -> ArrayView3<'_, f64> {
        self.gains.view()
    }
}

workmem_core::dispatched! {
    /// The bits of magnitudes sort as they do, with infinity and NaN last.
    fn largest_bits(gains: &[f64]) -> u64 {
        gains.iter().fold(0, |bits, gain| gain.abs().to_bits().max(bits))
    }
}
