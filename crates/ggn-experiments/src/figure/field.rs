//! Values on a grid of (m, n) that need be no rectangle.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::scale::{Scale, grows_by_factors};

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

    /// The scales of m and n, which are logarithmic for sizes that grow by factors. So does n as a share of such an m.
    pub fn scales(&self) -> [Scale; 2] {
        let [ms, ns] = [&self.ms, &self.ns].map(|sizes| sizes.iter().map(|&size| size as f64).collect_vec());
        let least_ns = self.vertices().dedup_by(|a, b| a[0] == b[0]).map(|[_, n, _]| n).collect_vec();
        let n_grows = grows_by_factors(&ns) || (grows_by_factors(&ms) && grows_by_factors(&least_ns));
        [Scale::of_sizes(&ms, grows_by_factors(&ms)), Scale::of_sizes(&ns, n_grows)]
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

    /// Anticlockwise. Between two values of m, the first cells are joined, then the second, and so on. Where one has more,
    /// triangles join them to the other's last.
    pub fn faces(&self) -> Vec<Vec<Vertex>> {
        let vertices = self.vertices().collect_vec();
        let mut faces = Vec::new();
        for (left, right) in vertices.chunk_by(|a, b| a[0] == b[0]).tuple_windows() {
            let at = |column: &[Vertex], place: usize| column[place.min(column.len() - 1)];
            for k in 1..left.len().max(right.len()) {
                let mut face = vec![at(left, k - 1), at(right, k - 1), at(right, k), at(left, k)];
                face.dedup();
                face.pop_if(|last| *last == at(left, k - 1));
                faces.push(face);
            }
        }
        faces
    }

    /// The values that belong to no face.
    pub fn isolated(&self) -> Vec<Vertex> {
        let joined: std::collections::HashSet<_> =
            self.faces().iter().flatten().map(|v| (v[0] as usize, v[1] as usize)).collect();
        self.vertices().filter(|v| !joined.contains(&(v[0] as usize, v[1] as usize))).collect()
    }
}

pub(super) fn centre(vertices: &[Vertex]) -> Vertex {
    [0, 1, 2].map(|i| vertices.iter().map(|vertex| vertex[i]).sum::<f64>() / vertices.len() as f64)
}

/// Each vertex of a face, with the part of the face that is nearest to it.
pub(super) fn corners(face: &[Vertex]) -> impl Iterator<Item = (Vertex, [Vertex; 4])> {
    let middle = centre(face);
    let triples = face.iter().copied().circular_tuple_windows();
    triples
        .map(move |(before, own, after)| (own, [own, centre(&[own, after]), middle, centre(&[before, own])]))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_faces_of_shares_of_m_tile_their_trapezium() {
        let grid = [10, 20, 40]
            .into_iter()
            .flat_map(|m| [1, 3, 5].map(|tenths| (m, m * tenths / 10)))
            .chain([(40, 24)]);
        let field = Field::new(grid.clone(), grid.map(|cell| (cell, 0.0)).collect());
        let area = |face: Vec<Vertex>| {
            face.iter().circular_tuple_windows().map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>() / 2.0
        };
        let areas = field.faces().into_iter().map(area).collect_vec();
        assert!(areas.iter().all(|&area| area > 0.0) && field.isolated().is_empty());
        assert_eq!(areas.iter().sum::<f64>(), 30.0 * (4.0 + 16.0) / 2.0 + 20.0 * 4.0 / 2.0);
    }
}
