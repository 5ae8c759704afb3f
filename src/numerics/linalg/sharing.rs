//! A block whose columns are shared among the ranks.
//!
//! The columns are dealt like cards, a *hand* of them at a time, and a rank holds its own as a block. A product that mixes
//! columns sends the rows round in segments, so no rank ever holds more than a sixteenth or so of the others' columns.

use std::ops::Range;

use bytemuck::cast_slice;
use num_complex::Complex64;

use super::block::hermitian;
use super::panel::segments;
use super::strips::{Factors, Strip, Tiles, first_columns};
use super::{Block, Eigenpairs, Matrix, Panel, Shape, hermitian_overlaps};
use crate::numerics::buffer::Buffer;
use crate::numerics::parallel;
use crate::numerics::ranks::{Message, Ranks};
use crate::numerics::simd::{Real, Row};

/// Who holds which columns. By default this rank holds them all, and no method sends anything. Otherwise all ranks must
/// make the same calls, as with [`Ranks`].
#[derive(Clone, Default)]
pub(crate) struct Sharing(Option<(Ranks, Shape)>);

/// Where a panel of some rank lies in the whole block.
struct Place {
    rank: usize,
    /// Its number on that rank, and among the panels of all ranks, one rank after another.
    panel: usize,
    in_message: usize,
    columns: Range<usize>,
}

/// A hand is a panel in single precision, or two in double.
fn hand(shape: Shape) -> usize {
    shape.width::<f32>()
}

impl Sharing {
    pub fn among(ranks: &Ranks, shape: Shape) -> Self {
        Self(Some((ranks.clone(), shape)))
    }

    /// The same ranks, for vectors of another shape.
    pub fn reshaped(&self, shape: Shape) -> Self {
        Self(self.0.as_ref().map(|(ranks, _)| (ranks.clone(), shape)))
    }

    /// Those of the `items`, one for each column, that are this rank's.
    pub fn own<I>(&self, items: impl IntoIterator<Item = I>) -> Vec<I> {
        let is_own = |column: usize| {
            self.0.as_ref().is_none_or(|(ranks, shape)| column / hand(*shape) % ranks.count == ranks.rank)
        };
        items.into_iter().enumerate().filter_map(|(column, item)| is_own(column).then_some(item)).collect()
    }

    /// The item of every column, from each rank's `own`.
    pub fn joined<M: Message>(&self, own: Vec<M>) -> Vec<M> {
        let Some((ranks, shape)) = &self.0 else { return own };
        let (mut hands, mut all): (Vec<_>, _) =
            (ranks.gather(own).into_iter().map(Vec::into_iter).collect(), Vec::new());
        while hands.iter().any(|rest| rest.len() > 0) {
            hands.iter_mut().for_each(|rest| all.extend(rest.take(hand(*shape))));
        }
        all
    }

    /// The sum over the ranks of each number.
    pub fn sum(&self, numbers: Vec<i64>) -> Vec<i64> {
        match &self.0 {
            Some((ranks, _)) => ranks.sum(numbers),
            None => numbers,
        }
    }

    pub fn total(&self, own: usize) -> usize {
        self.sum(vec![own as i64])[0] as usize
    }

    /// What `solve` finds on the first rank. Another processor might choose other vectors for a degenerate level.
    pub fn agreed(&self, solve: impl FnOnce() -> Eigenpairs) -> Eigenpairs {
        let Some((ranks, _)) = &self.0 else { return solve() };
        let columns = |matrix: &Matrix| matrix.col_iter().map(|column| column.iter().copied().collect()).collect();
        let own = ranks.is_first().then(solve).map(|pairs| (pairs.values, columns(&pairs.vectors)));
        let (values, columns): (_, Vec<Vec<_>>) = ranks.gather(own.unwrap_or_default()).swap_remove(0);
        let rows = columns.first().map_or(0, Vec::len);
        Eigenpairs { values, vectors: Matrix::from_fn(rows, columns.len(), |i, j| columns[j][i]) }
    }

    /// This rank's part of the block whose panel for the columns `first..first + count` is `panel(first, count)`.
    pub fn block<T: Real>(
        &self,
        shape: Shape,
        columns: usize,
        panel: impl Fn(usize, usize) -> Panel<T> + Sync,
    ) -> Block<T> {
        let own = self.own(0..columns);
        Block::from_panels(shape, own.len(), |first, count| panel(own[first], count))
    }

    /// This rank's part of a `whole` block.
    pub fn part_of<T: Real>(&self, whole: Block<T>) -> Block<T> {
        let (own, firsts) = (self.own(0..whole.columns()), first_columns(&whole.view()));
        let panels = whole.panels.into_iter().zip(firsts).filter(|(_, first)| own.binary_search(first).is_ok());
        Block { panels: panels.map(|(panel, _)| panel).collect() }
    }

    /// The whole block, of vectors of this `shape`, from each rank's part.
    pub fn whole<T: Real>(&self, shape: Shape, own: Block<T>) -> Block<T> {
        let Some((ranks, dealt)) = &self.0 else { return own };
        let places = places(ranks, *dealt, &own.view());
        let mut panels: Vec<Panel<T>> = places.iter().map(|place| Panel::stale(shape, place.columns.len())).collect();
        for rows in segments(shape.padded_rows::<T>()) {
            with_strips(ranks, &places, &own.view(), rows.clone(), |strips| {
                panels
                    .iter_mut()
                    .zip(strips)
                    .for_each(|(panel, strip)| panel.padded_mut()[rows.clone()].copy_from_slice(strip.rows));
            });
        }
        Block { panels }
    }

    /// The matrix of ⟨aᵢ|bⱼ⟩ for each of the blocks `b`, where those are known to be Hermitian.
    ///
    /// Only i >= j is computed. So where b = H a is approximate, the error of a high, rough vector spoils no lower one.
    pub fn hermitian_overlaps<T: Real, const N: usize>(&self, a: &[&Panel<T>], b: [&[&Panel<T>]; N]) -> [Matrix; N] {
        let Some((ranks, shape)) = &self.0 else { return b.map(|b| hermitian_overlaps(b, a)) };
        let places = places(ranks, *shape, a);
        let size = places.last().map_or(0, |last| last.columns.end);
        let own: Vec<&Place> = places.iter().filter(|place| place.rank == ranks.rank).collect();
        let mut lowers = [(); N].map(|()| Matrix::zeros(size, size));
        for rows in segments(shape.padded_rows::<T>()) {
            with_strips(ranks, &places, a, rows.clone(), |strips| {
                for (b, lower) in b.iter().zip(&mut lowers) {
                    let strip = |own: &&Place| Strip {
                        rows: &b[own.panel].padded()[rows.clone()],
                        columns: own.columns.clone(),
                    };
                    let b: Vec<Strip> = own.iter().map(strip).collect();
                    let tiles = |b| Tiles::between::<T>(*shape, strips, b, |p, q| p >= q);
                    parallel::map(b.chunks(parallel::share(b.len())), tiles)
                        .iter()
                        .for_each(|tiles| tiles.add_to(lower));
                }
            });
        }
        // An entry is zero on all ranks but one, so the sum of its bits is that rank's.
        lowers.map(|lower| {
            let entries = lower.col_iter().flat_map(|column| column.iter().flat_map(|z| [z.re, z.im]));
            let sums = ranks.sum(entries.map(|x| x.to_bits().cast_signed()).collect());
            hermitian(&Matrix::from_fn(size, size, |i, j| cast_slice::<_, Complex64>(&sums)[j + size * i].conj()))
        })
    }

    /// This rank's part of the product of a block with `factors`.
    pub fn transformed<T: Real>(&self, mut own: Vec<Panel<T>>, factors: &Matrix) -> Block<T> {
        let Some((ranks, shape)) = &self.0 else { return Block::transformed(own, factors) };
        let (places, columns) = (places(ranks, *shape, &own.iter().collect::<Vec<_>>()), self.own(0..factors.ncols()));
        let factors = Factors::<T>::new(*shape, factors.nrows(), columns.len(), &|i, j| factors[(i, columns[j])]);
        let (before, after) = (own.len(), columns.chunks(shape.width::<T>()));
        own.resize_with(before.max(after.len()), || Panel::stale(*shape, 0));
        for rows in segments(shape.padded_rows::<T>()) {
            let all = received(ranks, &own[..before].iter().collect::<Vec<_>>(), rows.clone());
            let out = own[..after.len()].iter_mut().map(|panel| &mut panel.padded_mut()[rows.clone()]);
            factors.multiply(&strips(&places, &all, rows.len()), out.collect(), false);
        }
        Block { panels: own.into_iter().zip(after).map(|(panel, columns)| panel.with_columns(columns.len())).collect() }
    }
}

/// The panels of all ranks, in the order of their columns.
fn places<T: Real>(ranks: &Ranks, shape: Shape, own: &[&Panel<T>]) -> Vec<Place> {
    let (counts, mut all) = (ranks.gather(own.iter().map(|panel| panel.columns()).collect::<Vec<_>>()), Vec::new());
    for (rank, counts) in counts.into_iter().enumerate() {
        all.extend(counts.into_iter().enumerate().map(|(panel, count)| (rank, panel, count)));
    }
    let mut all: Vec<_> = all.into_iter().enumerate().collect();
    all.sort_by_key(|&(_, (rank, panel, _))| (panel * shape.width::<T>() / hand(shape), rank));
    let places = all.into_iter().scan(0, |end, (in_message, (rank, panel, count))| {
        Some(Place { rank, panel, in_message, columns: std::mem::replace(end, *end + count)..*end })
    });
    places.collect()
}

/// These `rows` of each rank's panels, one panel after another.
fn received<T: Real>(ranks: &Ranks, own: &[&Panel<T>], rows: Range<usize>) -> Buffer {
    let mut sent = Buffer::stale(own.len() * rows.len());
    sent.chunks_mut(rows.len()).zip(own).for_each(|(sent, panel)| sent.copy_from_slice(&panel.padded()[rows.clone()]));
    ranks.gather_rows(sent)
}

fn strips<'a>(places: &[Place], received: &'a [Row], rows: usize) -> Vec<Strip<'a>> {
    let strip =
        |place: &Place| Strip { rows: &received[place.in_message * rows..][..rows], columns: place.columns.clone() };
    places.iter().map(strip).collect()
}

/// Calls `work` with these `rows` of the whole block.
fn with_strips<T: Real>(
    ranks: &Ranks,
    places: &[Place],
    own: &[&Panel<T>],
    rows: Range<usize>,
    work: impl FnOnce(&[Strip]),
) {
    work(&strips(places, &received(ranks, own, rows.clone()), rows.len()));
}
