//! A field as a surface in parallel projection, with the line n = m / (2 ln N).

use itertools::Itertools;
use plotters::style::{BLACK, Color, RGBColor};

use super::{
    axes::{Frame, GRID, LABEL_SIZE, Scale, TICK_SIZE},
    canvas::{Align, Figure, Point},
    colour::Bands,
    field::{Field, Vertex, clip},
};

pub(super) const BOUND: RGBColor = RGBColor(220, 30, 30);

/// The screen's share that each edge of the box takes. The viewer looks from low m and low n, from
/// where the surfaces rise.
const M_EDGE: Point = (0.42, -0.29);
const N_EDGE: Point = (-0.58, -0.15);
const HEIGHT: f64 = 0.56;

struct View {
    area: Frame,
    scales: [Scale; 3],
}

impl View {
    /// A point of the unit box.
    fn corner(&self, [m, n, z]: Vertex) -> Point {
        let Frame { left, top, width, height } = self.area;
        (
            left + width * (m * M_EDGE.0 + (n - 1.0) * N_EDGE.0),
            top + height * (1.0 + m * M_EDGE.1 + n * N_EDGE.1 - z * HEIGHT),
        )
    }

    fn at(&self, vertex: &Vertex) -> Point {
        self.corner([0, 1, 2].map(|i| self.scales[i].share(vertex[i])))
    }

    /// The floor and the two far walls, with ticks and labels.
    fn draw_box(&self, figure: &mut Figure) {
        for (axis, scale) in self.scales.iter().enumerate() {
            for (value, label) in scale.ticks(6) {
                let t = scale.share(value);
                let (path, shift, align) = match axis {
                    0 => ([[t, 0.0, 0.0], [t, 1.0, 0.0], [t, 1.0, 1.0]], (7.0, 8.0), Align::Left),
                    1 => ([[0.0, t, 0.0], [1.0, t, 0.0], [1.0, t, 1.0]], (-5.0, 12.0), Align::Centre),
                    _ => ([[0.0, 1.0, t], [1.0, 1.0, t], [1.0, 0.0, t]], (-6.0, -2.0), Align::Right),
                };
                let path = path.map(|point| self.corner(point));
                figure.text((path[0].0 + shift.0, path[0].1 + shift.1), &label, TICK_SIZE - 1.0, align);
                path.windows(2).for_each(|pair| figure.line(pair.to_vec(), GRID, 0.7));
            }
        }
        let edges = [[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
            .map(|point| self.corner(point));
        edges.windows(2).for_each(|pair| figure.line(pair.to_vec(), BLACK, 0.7));
        for (label, point, shift) in
            [("m", [0.5, 0.0, 0.0], (42.0, 24.0)), ("n", [0.0, 0.5, 0.0], (-14.0, 30.0))]
        {
            let (x, y) = self.corner(point);
            figure.text((x + shift.0, y + shift.1), label, LABEL_SIZE, Align::Centre);
        }
    }
}

/// The ends of the line n = `slope`·m within the scales, if it passes through them.
pub(super) fn bound_ends([m, n]: [Scale; 2], slope: f64) -> Option<[Point; 2]> {
    let (first, last) = (m.low.max(n.low / slope), m.high.min(n.high / slope));
    (first < last).then_some([(first, slope * first), (last, slope * last)])
}

/// Faces are painted from the back. `slope` gives the line n = `slope`·m.
pub(super) fn draw(
    figure: &mut Figure,
    frame: Frame,
    title: &str,
    field: &Field,
    bands: Bands,
    slope: Option<f64>,
) {
    figure.fitted_text(
        (frame.left + frame.width / 2.0 + 20.0, frame.top + 14.0),
        title,
        LABEL_SIZE,
        frame.width - 40.0,
    );
    let [m, n] = field.scales();
    let area = Frame {
        left: frame.left + 46.0,
        top: frame.top + 26.0,
        width: frame.width - 80.0,
        height: frame.height - 60.0,
    };
    let view = View { area, scales: [m, n, bands.scale()] };
    view.draw_box(figure);

    // On a grid, a face can only hide those of higher m or n.
    let corner = |face: &Vec<Vertex>| [0, 1].map(|i| face.iter().map(|vertex| vertex[i] as u64).min());
    let faces = field.faces().into_iter().sorted_by_key(corner).rev().collect_vec();
    for face in &faces {
        // Each band gets its own part of the face, so that a peak has the colour of its height.
        let heights =
            face.iter().map(|vertex| bands.band_of(vertex[2])).minmax().into_option().unwrap_or_default();
        for band in heights.0..=heights.1 {
            let above = clip(face, |vertex| vertex[2] - bands.edge(band));
            let part = if band == heights.1 {
                above
            } else {
                clip(&above, |vertex| bands.edge(band + 1) - vertex[2])
            };
            if part.len() >= 3 {
                figure.polygon(part.iter().map(|vertex| view.at(vertex)).collect(), bands.colour(band));
            }
        }
        figure.line(
            face.iter().chain(&face[..1]).map(|vertex| view.at(vertex)).collect(),
            BLACK.mix(0.25),
            0.2,
        );
    }
    // Where the plane cuts the surface. The plane itself would hide the data.
    if let Some(slope) = slope {
        let beyond = |vertex: &Vertex| vertex[1] - slope * vertex[0];
        for face in &faces {
            let cut = clip(face, beyond).into_iter().filter(|vertex| beyond(vertex).abs() < 1e-9);
            figure.line(cut.map(|vertex| view.at(&vertex)).collect(), BOUND, 2.0);
        }
    }
    field.isolated().iter().for_each(|vertex| figure.dot(view.at(vertex), bands.colour_of(vertex[2]), 3.0));
}
