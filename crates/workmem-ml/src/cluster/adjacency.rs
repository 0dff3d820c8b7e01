use workmem_core::work;

use crate::{Error, Result, check};

/// Which cells of a map touch.
///
/// ```
/// use workmem_ml::cluster::Adjacency;
///
/// // For maps of 4 channels × 100 times.
/// let channels = Adjacency::from_edges(4, [(0, 1), (1, 2), (1, 3)])?;
/// let adjacency = channels.product(&Adjacency::lattice(&[100])?)?;
/// # Ok::<(), workmem_ml::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", deny_unknown_fields))]
pub struct Adjacency {
    shape: Vec<usize>,
    edges: Vec<(usize, usize)>,
}

workmem_core::checked_serde!(Adjacency);

impl Adjacency {
    /// A grid whose cells touch those one step away along one axis, never diagonally.
    ///
    /// # Errors
    /// If an axis is empty, or the grid would not fit in memory.
    pub fn lattice(shape: &[usize]) -> Result<Self> {
        work::ensure_fits::<(usize, usize)>("the adjacency", shape)?;
        shape.iter().try_fold(Self { shape: vec![], edges: vec![] }, |grid, &len| {
            grid.product(&Self::from_edges(len, (1..len).map(|cell| (cell - 1, cell)))?)
        })
    }

    /// Any undirected graph. On a map of several axes its nodes are the cells in row-major order.
    ///
    /// # Errors
    /// If there is no node, or an edge names one that does not exist.
    pub fn from_edges(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self> {
        Self { shape: vec![nodes], edges: edges.into_iter().collect() }.checked()
    }

    /// The axes of `self`, then those of `inner`. Cells touch if they touch in one of the two and
    /// are the same in the other.
    ///
    /// # Errors
    /// If the result would not fit in memory.
    pub fn product(&self, inner: &Self) -> Result<Self> {
        let (rows, columns) = (self.cells(), inner.cells());
        for shape in [[rows, columns], [rows, inner.edges.len()], [columns, self.edges.len()]] {
            work::ensure_fits::<(usize, usize)>("the adjacency", &shape)?;
        }
        let mut edges = Vec::new();
        for start in (0..rows).map(|row| row * columns) {
            edges.extend(inner.edges.iter().map(|&(a, b)| (start + a, start + b)));
        }
        for &(a, b) in &self.edges {
            edges.extend((0..columns).map(|column| (a * columns + column, b * columns + column)));
        }
        Ok(Self { shape: [&self.shape[..], &inner.shape].concat(), edges })
    }

    fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    fn checked(self) -> Result<Self> {
        work::ensure_fits::<usize>("the adjacency", &self.shape)?;
        check::at_least("the number of nodes", self.cells(), 1)?;
        for &(a, b) in &self.edges {
            check::indices("an edge's node", &[a, b], self.cells())?;
        }
        Ok(self)
    }

    pub(super) fn neighbors(&self, map: &[usize]) -> Result<Neighbors> {
        let cells = map.iter().product();
        if self.shape != map && self.shape != [cells] {
            let needed = format!("{map:?}, that of one subject's map");
            return Err(Error::invalid(
                "the adjacency's shape",
                format!("{:?}", self.shape),
                needed,
            ));
        }
        let mut links: Vec<_> = self.edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
        links.sort_unstable();
        Ok(Neighbors {
            starts: (0..=cells).map(|cell| links.partition_point(|link| link.0 < cell)).collect(),
            targets: links.into_iter().map(|link| link.1).collect(),
        })
    }
}

/// Every cell's neighbours, end to end.
pub(super) struct Neighbors {
    starts: Vec<usize>,
    targets: Vec<usize>,
}

impl Neighbors {
    #[inline]
    pub(super) fn of(&self, cell: usize) -> &[usize] {
        &self.targets[self.starts[cell]..self.starts[cell + 1]]
    }
}
