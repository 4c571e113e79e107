//! The symbolic part of a sparse factorization, which serves every matrix with entries in the same places.

use faer::{
    Side,
    sparse::{
        SymbolicSparseColMat,
        linalg::{
            SupernodalThreshold,
            cholesky::{
                CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
            },
        },
    },
};

use crate::pattern::Pattern;

/// Marks a row or column that takes no part.
pub(super) const ABSENT: u32 = u32::MAX;
/// A larger factor would take more than about 2 GB.
const MOST_ENTRIES: usize = 250_000_000;

/// An order of elimination for [I A; Aᵀ −D], where A is some columns of a pattern. Its rows, and then its
/// columns, are the *nodes*.
pub(crate) struct Analysis {
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
    /// When each row and column of the pattern is eliminated.
    pub(super) row_turns: Vec<u32>,
    pub(super) column_turns: Vec<u32>,
    pub(super) upper: SymbolicSparseColMat<u32>,
    pub(super) symbolic: SymbolicCholesky<u32>,
    /// What a numeric factorization costs, in the time of vectorized multiply-adds.
    pub work: f64,
}

impl Analysis {
    /// `None` if the factor would be too large.
    pub fn new(pattern: &Pattern, columns: Vec<usize>) -> Option<Self> {
        let (mut row_turns, mut column_turns) =
            (vec![ABSENT; pattern.rows()], vec![ABSENT; pattern.columns()]);
        columns.iter().flat_map(|&j| pattern.rows_of(j)).for_each(|&i| row_turns[i as usize] = 0);
        let rows: Vec<usize> = (0..pattern.rows()).filter(|&i| row_turns[i] == 0).collect();
        rows.iter().zip(0..).for_each(|(&i, node)| row_turns[i] = node);

        let (mut starts, mut indices): (Vec<u32>, Vec<u32>) =
            ((0..=rows.len() as u32).collect(), (0..rows.len() as u32).collect());
        for (&j, node) in columns.iter().zip(rows.len() as u32..) {
            column_turns[j] = node;
            indices.extend(pattern.rows_of(j).iter().map(|&i| row_turns[i as usize]).chain([node]));
            starts.push(indices.len() as u32);
        }
        let nodes = rows.len() + columns.len();
        let upper = SymbolicSparseColMat::new_checked(nodes, nodes, starts, None, indices);
        // Solves with the plain form are so much faster that it wins for longer than faer expects.
        let parameters = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold(3.0),
            ..Default::default()
        };
        let symbolic =
            factorize_symbolic_cholesky(upper.as_ref(), Side::Upper, Default::default(), parameters).ok()?;
        let turns = symbolic.perm()?.arrays().1;
        for turn in row_turns.iter_mut().chain(&mut column_turns).filter(|node| **node != ABSENT) {
            *turn = turns[*turn as usize];
        }
        let work = work_of(&symbolic);
        (symbolic.len_val() <= MOST_ENTRIES).then_some(Self {
            rows,
            columns,
            row_turns,
            column_turns,
            upper,
            symbolic,
            work,
        })
    }

    /// The entries of the factor.
    pub fn entries(&self) -> usize {
        self.symbolic.len_val()
    }
}

fn work_of(symbolic: &SymbolicCholesky<u32>) -> f64 {
    let arithmetic: f64 = match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(plain) => {
            plain.col_ptr().windows(2).map(|ends| f64::from(ends[1] - ends[0]).powi(2)).sum()
        }
        SymbolicCholeskyRaw::Supernodal(blocked) => (0..blocked.n_supernodes())
            .map(|s| {
                let width = f64::from(blocked.supernode_end()[s] - blocked.supernode_begin()[s]);
                0.2 * width * (width / 2.0 + blocked.supernode(s).pattern().len() as f64).powi(2)
            })
            .sum(),
    };
    arithmetic + 60.0 * symbolic.len_val() as f64
}
