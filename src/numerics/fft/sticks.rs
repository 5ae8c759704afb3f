//! A set of plane waves, as runs along the third axis.

use std::ops::Range;

/// Plane waves that share their first two Miller indices.
#[derive(Clone, Debug)]
pub(crate) struct Stick {
    /// The Miller indices of the first. The third index rises by one from each to the next.
    pub first: [i32; 3],
    /// Their places in the list of all plane waves.
    pub rows: Range<usize>,
}

/// Plane waves in lexicographic order of their Miller indices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sticks(Vec<Stick>);

impl Sticks {
    /// Adds `count` plane waves from `first` on, which must come after all that are there.
    pub fn push(&mut self, first: [i32; 3], count: usize) {
        assert!(self.0.last().is_none_or(|last| last.first[..2] < first[..2]));
        if count > 0 {
            self.0.push(Stick { first, rows: self.waves()..self.waves() + count });
        }
    }

    pub fn all(&self) -> &[Stick] {
        &self.0
    }

    /// The number of plane waves.
    pub fn waves(&self) -> usize {
        self.0.last().map_or(0, |last| last.rows.end)
    }

    /// The Miller indices of each plane wave.
    pub fn millers(&self) -> impl Iterator<Item = [i32; 3]> + '_ {
        self.0
            .iter()
            .flat_map(|&Stick { first: [h, k, l], ref rows }| (0..rows.len() as i32).map(move |i| [h, k, l + i]))
    }

    /// The place of a plane wave in the list.
    pub fn find(&self, [h, k, l]: [i32; 3]) -> Option<usize> {
        let stick = &self.0[self.0.binary_search_by_key(&(h, k), |s| (s.first[0], s.first[1])).ok()?];
        usize::try_from(l - stick.first[2]).ok().filter(|&i| i < stick.rows.len()).map(|i| stick.rows.start + i)
    }

    /// Whether the list in reverse is that of the opposite plane waves.
    pub fn is_symmetric(&self) -> bool {
        let opposite = |Stick { first: [h, k, l], rows }: &Stick| [-h, -k, 1 - l - rows.len() as i32];
        self.0.iter().zip(self.0.iter().rev()).all(|(stick, mirror)| stick.first == opposite(mirror))
    }

    /// The sticks that share each first index, as ranges of [`Self::all`].
    pub(super) fn sheets(&self) -> Vec<Range<usize>> {
        let lengths = self.0.chunk_by(|a, b| a.first[0] == b.first[0]).map(<[Stick]>::len);
        let ranges = lengths.scan(0, |start, length| {
            *start += length;
            Some(*start - length..*start)
        });
        ranges.collect()
    }
}

/// The place of a Miller index on an axis of `length` points.
#[inline]
pub(super) fn wrap(index: i32, length: usize) -> usize {
    index.rem_euclid(length as i32) as usize
}
