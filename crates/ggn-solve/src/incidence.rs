//! Which rows and variables hang together.

use ggn_graph::{Block, Graph, Limit};
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

/// Which variables each row depends on, and which rows each variable is in.
pub(crate) struct Incidence {
    pub variables: Vec<Vec<usize>>,
    pub rows: Vec<Vec<usize>>,
}

impl Incidence {
    pub fn of(graph: &Graph) -> Self {
        let mut variables = vec![Vec::new(); graph.rows().len()];
        let mut rows = vec![Vec::new(); graph.unknowns()];
        for (i, j) in graph.pattern() {
            variables[i].push(j);
            rows[j].push(i);
        }
        Self { variables, rows }
    }

    /// The blocks that these `rows` make by the variables that are open, the smallest first. Each of the `links` joins
    /// its open limits too.
    pub fn blocks<'a>(
        &self,
        rows: &[usize],
        is_open: impl Fn(usize) -> bool,
        links: impl Iterator<Item = &'a [Limit]>,
    ) -> Vec<Block> {
        let first = self.variables.len();
        let mut joined = UnionFind::new(first + self.rows.len());
        for &i in rows {
            self.variables[i].iter().filter(|&&j| is_open(j)).for_each(|&j| _ = joined.union(i, first + j));
        }
        let place = |limit: &Limit| match *limit {
            Limit::Constraint(i) => rows.binary_search(&i).is_ok().then_some(i),
            Limit::Bounds(j) | Limit::Start(j) => is_open(j).then_some(first + j),
        };
        links
            .flat_map(|limits| limits.iter().filter_map(place).tuple_windows())
            .for_each(|(a, b)| _ = joined.union(a, b));

        let roots = joined.into_labeling();
        let mut blocks = vec![Block::default(); roots.len()];
        rows.iter().for_each(|&i| blocks[roots[i]].rows.push(i));
        (0..self.rows.len()).filter(|&j| is_open(j)).for_each(|j| blocks[roots[first + j]].variables.push(j));
        blocks.retain(|block| !block.rows.is_empty() && !block.variables.is_empty());
        blocks.sort_by_key(|block| (block.size(), block.rows[0]));
        blocks
    }
}
