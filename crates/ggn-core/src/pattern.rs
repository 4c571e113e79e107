//! Where a sparse Jacobian has entries.

use std::ops::Range;

/// The rows of each column's entries, in ascending order. Entries are numbered column by column.
#[derive(Debug)]
pub(crate) struct Pattern {
    rows: usize,
    starts: Vec<usize>,
    indices: Vec<u32>,
    /// The number of each entry that it was made from. Those that repeat a position share one.
    places: Vec<u32>,
}

impl Pattern {
    /// From (row, column) pairs in any order. `None` if one is out of range, or they are too many.
    pub fn new(rows: usize, columns: usize, entries: &[(usize, usize)]) -> Option<Self> {
        u32::try_from(entries.len() + rows + columns).ok()?;
        let mut ends = vec![0; columns + 1];
        for &(i, j) in entries {
            *ends[1..].get_mut(j).filter(|_| i < rows)? += 1;
        }
        (0..columns).for_each(|j| ends[j + 1] += ends[j]);
        let mut sorted = vec![(0, 0); entries.len()];
        for (k, &(i, j)) in entries.iter().enumerate() {
            sorted[ends[j]] = (i as u32, k as u32);
            ends[j] += 1;
        }

        let (mut starts, mut indices, mut places) = (vec![0], Vec::new(), vec![0; entries.len()]);
        for j in 0..columns {
            let column = &mut sorted[j.checked_sub(1).map_or(0, |before| ends[before])..ends[j]];
            column.sort_unstable();
            for same in column.chunk_by(|a, b| a.0 == b.0) {
                same.iter().for_each(|&(_, k)| places[k as usize] = indices.len() as u32);
                indices.push(same[0].0);
            }
            starts.push(indices.len());
        }
        Some(Self { rows, starts, indices, places })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.indices.len()
    }

    /// The numbers of column `j`'s entries.
    pub fn range(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    pub fn rows_of(&self, j: usize) -> &[u32] {
        &self.indices[self.range(j)]
    }

    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// The columns of each row's entries.
    pub fn by_rows(&self) -> Vec<Vec<usize>> {
        let mut rows = vec![Vec::new(); self.rows];
        for j in 0..self.columns() {
            self.rows_of(j).iter().for_each(|&i| rows[i as usize].push(j));
        }
        rows
    }

    /// Splits the columns into few groups, within which no two share a row.
    pub fn colours(&self) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        // For each row, the groups that reach it, as bits.
        let (mut taken, mut clashes) = (vec![Vec::<u64>::new(); self.rows], Vec::new());
        for j in 0..self.columns() {
            clashes.clear();
            clashes.resize(groups.len() / 64 + 1, 0);
            for &i in self.rows_of(j) {
                clashes.iter_mut().zip(&taken[i as usize]).for_each(|(clash, bits)| *clash |= bits);
            }
            let word = clashes.iter().take_while(|&&bits| bits == u64::MAX).count();
            let colour = 64 * word + clashes[word].trailing_ones() as usize;
            groups.resize(groups.len().max(colour + 1), Vec::new());
            groups[colour].push(j);
            for &i in self.rows_of(j) {
                let bits = &mut taken[i as usize];
                bits.resize(bits.len().max(word + 1), 0);
                bits[word] |= 1 << (colour % 64);
            }
        }
        groups
    }
}
