//! Values on a grid of (m, n) that may have gaps.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::scale::Scale;

/// m, n and the value.
pub(super) type Vertex = [f64; 3];

#[derive(Default)]
pub(super) struct Field {
    ms: Vec<usize>,
    ns: Vec<usize>,
    values: BTreeMap<(usize, usize), f64>,
}

impl Field {
    pub fn new(grid: impl Iterator<Item = (usize, usize)>, values: BTreeMap<(usize, usize), f64>) -> Self {
        let (ms, ns): (Vec<_>, Vec<_>) = grid.unzip();
        Self {
            ms: ms.into_iter().sorted().dedup().collect(),
            ns: ns.into_iter().sorted().dedup().collect(),
            values,
        }
    }

    /// The scales of m and n.
    pub fn scales(&self) -> [Scale; 2] {
        [&self.ms, &self.ns].map(|sizes| Scale::of(sizes.iter().map(|&size| size as f64)).whole())
    }

    pub fn vertices(&self) -> impl Iterator<Item = Vertex> {
        self.values.iter().map(|(&(m, n), &value)| [m as f64, n as f64, value])
    }

    pub fn largest_magnitude(&self) -> f64 {
        self.values.values().fold(0.0, |most, value| value.abs().max(most))
    }

    pub fn get(&self, [m, n, _]: Vertex) -> Option<f64> {
        self.values.get(&(m as usize, n as usize)).copied()
    }

    /// The grid's rectangles, anticlockwise. One that lacks a corner is a triangle.
    pub fn faces(&self) -> Vec<Vec<Vertex>> {
        let rectangles = self.ms.windows(2).cartesian_product(self.ns.windows(2));
        let corners = rectangles.map(|(m, n)| [(m[0], n[0]), (m[1], n[0]), (m[1], n[1]), (m[0], n[1])]);
        let vertex = |(m, n)| Some([m as f64, n as f64, *self.values.get(&(m, n))?]);
        corners
            .map(|corners| corners.into_iter().filter_map(vertex).collect_vec())
            .filter(|face| face.len() >= 3)
            .collect()
    }

    /// The values that belong to no face.
    pub fn isolated(&self) -> Vec<Vertex> {
        let joined: std::collections::HashSet<_> =
            self.faces().iter().flatten().map(|v| (v[0] as usize, v[1] as usize)).collect();
        self.vertices().filter(|v| !joined.contains(&(v[0] as usize, v[1] as usize))).collect()
    }
}

/// The part of a polygon where `height`, which is linear along its edges, is at least 0.
pub(super) fn clip(polygon: &[Vertex], height: impl Fn(&Vertex) -> f64) -> Vec<Vertex> {
    let mut part = Vec::new();
    for (from, to) in polygon.iter().circular_tuple_windows() {
        if height(from) >= 0.0 {
            part.push(*from);
        }
        if (height(from) >= 0.0) != (height(to) >= 0.0) {
            // Always from the inside, so that two faces get exactly the same point on their edge.
            let (inside, outside) = if height(from) >= 0.0 { (from, to) } else { (to, from) };
            let share = height(inside) / (height(inside) - height(outside));
            part.push([0, 1, 2].map(|i| inside[i] + share * (outside[i] - inside[i])));
        }
    }
    part
}
