//! Filled contours and level lines of faces, interpolated linearly on triangles.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use plotters::style::{RGBColor, WHITE};

use super::{
    axes::Axes,
    canvas::{Figure, Point},
    colour::Bands,
    field::{Vertex, centre, clip, corners},
};

/// Four around a rectangle's centre, so that no diagonal is favoured.
fn triangles(faces: &[Vec<Vertex>]) -> Vec<[Vertex; 3]> {
    let split = |face: &Vec<Vertex>| {
        let centre = centre(face);
        face.iter().circular_tuple_windows().map(|(&a, &b)| [a, b, centre]).collect_vec()
    };
    faces.iter().flat_map(split).collect()
}

/// The closed outlines of where the value is at least `level`: anticlockwise around a region,
/// clockwise around a hole. Edges that two triangles share cancel, and the rest are joined up.
fn outlines(triangles: &[[Vertex; 3]], level: f64) -> Vec<Vec<Point>> {
    let mut edges = BTreeSet::new();
    for triangle in triangles {
        let corners =
            clip(triangle, |vertex| vertex[2] - level).into_iter().map(|v| (v[0].to_bits(), v[1].to_bits()));
        for (from, to) in corners.circular_tuple_windows().filter(|(from, to)| from != to) {
            if !edges.remove(&(to, from)) {
                edges.insert((from, to));
            }
        }
    }
    let mut onward: BTreeMap<_, Vec<_>> = edges.into_iter().into_group_map().into_iter().collect();
    let starts = onward.keys().copied().collect_vec();
    let follow = |start| {
        let path = std::iter::successors(Some(start), |at| onward.get_mut(at)?.pop());
        path.map(|(m, n)| (f64::from_bits(m), f64::from_bits(n))).collect_vec()
    };
    starts.into_iter().map(follow).filter(|outline| outline.len() > 3).collect()
}

fn signed_area(outline: &[Point]) -> f64 {
    outline.iter().tuple_windows().map(|(a, b)| a.0 * b.1 - a.1 * b.0).sum::<f64>() / 2.0
}

/// Outlines never cross, so painting them from the largest to the smallest leaves each band showing.
pub(super) fn fill(figure: &mut Figure, axes: &Axes, faces: &[Vec<Vertex>], bands: &Bands) {
    let triangles = triangles(faces);
    let mut regions = Vec::new();
    for band in 0..bands.count() {
        // Just below the edge, so that no vertex lies exactly on an outline.
        let level = if band == 0 { f64::MIN } else { bands.edge(band) - 1e-6 };
        for outline in outlines(&triangles, level) {
            let area = signed_area(&outline);
            let (colour, order) = match band.checked_sub(1) {
                _ if area > 0.0 => (bands.colour(band), band as isize),
                below => (below.map_or(WHITE, |below| bands.colour(below)), -(band as isize)),
            };
            regions.push((area.abs(), order, colour, outline));
        }
    }
    regions.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    for (_, _, colour, outline) in regions {
        figure.polygon(axes.points(outline), colour);
    }
}

/// Paints the part of each face that is nearest to a vertex in that vertex's `colour`, if it has one.
pub(super) fn tiles(
    figure: &mut Figure,
    axes: &Axes,
    faces: &[Vec<Vertex>],
    colour: impl Fn(Vertex) -> Option<RGBColor>,
) {
    for face in faces {
        for (vertex, part) in corners(face) {
            let Some(colour) = colour(vertex) else { continue };
            // With its outline, since viewers show seams between neighbours.
            let points = axes.points(part.iter().chain(part.first()).map(|vertex| (vertex[0], vertex[1])));
            figure.polygon(points.clone(), colour);
            figure.line(points, colour, 0.1);
        }
    }
}

pub(super) fn level_line(
    figure: &mut Figure,
    axes: &Axes,
    faces: &[Vec<Vertex>],
    level: f64,
    colour: RGBColor,
) {
    let level = level - 1e-6;
    for triangle in triangles(faces) {
        let crossings = clip(&triangle, |vertex| vertex[2] - level)
            .into_iter()
            .filter(|vertex| !triangle.contains(vertex));
        let points = axes.points(crossings.map(|[m, n, _]| (m, n)));
        figure.line(points, colour, 0.9);
    }
}

#[cfg(test)]
mod tests {
    use super::{super::field::Field, *};

    fn areas(value: fn(f64, f64) -> f64, level: f64) -> Vec<f64> {
        let grid = (0..=40).cartesian_product(0..=40);
        let field =
            Field::new(grid.clone(), grid.map(|(m, n)| ((m, n), value(m as f64, n as f64))).collect());
        outlines(&triangles(&field.faces()), level)
            .iter()
            .map(|outline| signed_area(outline))
            .sorted_by(f64::total_cmp)
            .collect()
    }

    #[test]
    fn a_plane_is_cut_exactly() {
        let areas = areas(|m, n| -m - n, -10.5);
        assert!(areas.len() == 1 && (areas[0] - 10.5 * 10.5 / 2.0).abs() < 1e-9, "{areas:?}");
    }

    #[test]
    fn a_bowl_leaves_a_round_hole() {
        let areas = areas(|m, n| (m - 20.0).hypot(n - 20.0), 10.1);
        assert_eq!((areas.len(), areas[1]), (2, 1600.0));
        assert!((areas[0] / (-std::f64::consts::PI * 10.1 * 10.1) - 1.0).abs() < 0.01, "{areas:?}");
    }
}
