use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};

/// The source of all randomness.
///
/// ```
/// use workmem_core::Seed;
///
/// let seed = Seed::new(7);
/// let permutations = seed.child("permutations", 0);
/// assert_eq!(permutations.stream(3).uniform(), permutations.stream(3).uniform());
/// assert_ne!(permutations.stream(3).uniform(), permutations.stream(4).uniform());
/// ```
///
/// Each work item draws from the ChaCha stream of its own index, so a result does not depend on
/// the number of threads or on how the work is split.
#[doc(alias = "random_state")]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct Seed(u64);

impl Seed {
    /// The seed with this number.
    pub const fn new(value: u64) -> Self {
        Self(value)
    }

    /// The seed's number.
    pub const fn value(self) -> u64 {
        self.0
    }

    /// The random numbers of work item `index`.
    pub fn stream(self, index: usize) -> Random {
        self.keyed(0, index)
    }

    /// An unrelated seed for item `index` of a named step, which may have work items of its own.
    pub fn child(self, purpose: &str, index: usize) -> Self {
        // FNV-1a, because the standard library's hasher may change between releases.
        let hash = purpose.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        });
        Self(self.keyed(hash, index).0.next_u64())
    }

    fn keyed(self, purpose: u64, index: usize) -> Random {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&self.0.to_le_bytes());
        key[8..16].copy_from_slice(&purpose.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(index as u64);
        Random(generator)
    }
}

/// One stream of random numbers, from [`Seed::stream`].
#[derive(Debug, Clone)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// 64 independent fair bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A uniform number in `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// A standard normal number.
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    /// A uniform index in `0..count`, or 0 if `count` is 0.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        // The bias is at most count / 2^64, and the result is the same on every platform.
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// Puts `items` in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
