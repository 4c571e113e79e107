//! A field as a surface in parallel projection, with the plane n = m / (2 ln N).

use itertools::Itertools;
use plotters::style::{BLACK, Color, RGBColor};

use super::{
    axes::{GRID, HAIRLINE},
    canvas::{Align, Figure, Frame, Point},
    colour::{Bands, NO_ROOT},
    field::{Field, Vertex, clip},
    font,
    scale::Scale,
};

pub(super) const BOUND: RGBColor = RGBColor(220, 30, 30);

/// The screen's share that each edge of the box takes. The viewer looks from low m, along the ridge.
const M_EDGE: Point = (0.27, -0.45);
const N_EDGE: Point = (-0.73, -0.13);
const HEIGHT: f64 = 0.42;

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
            let length =
                [-M_EDGE.1 * self.area.height, -N_EDGE.0 * self.area.width, HEIGHT * self.area.height][axis];
            for (value, label) in
                scale.ticks(length, |label| if axis == 1 { font::width(label) } else { 5.0 })
            {
                let t = scale.share(value);
                let (path, shift, align) = match axis {
                    0 => ([[t, 0.0, 0.0], [t, 1.0, 0.0], [t, 1.0, 1.0]], (2.5, 2.0), Align::Left),
                    1 => ([[0.0, t, 0.0], [1.0, t, 0.0], [1.0, t, 1.0]], (-2.0, 5.5), Align::Centre),
                    _ => ([[0.0, 1.0, t], [1.0, 1.0, t], [1.0, 0.0, t]], (-2.0, -2.0), Align::Right),
                };
                let path = path.map(|point| self.corner(point));
                figure.text((path[0].0 + shift.0, path[0].1 + shift.1), &label, align);
                path.windows(2).for_each(|pair| figure.line(pair.to_vec(), GRID, HAIRLINE));
            }
        }
        let edges = [[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
            .map(|point| self.corner(point));
        edges.windows(2).for_each(|pair| figure.line(pair.to_vec(), BLACK, HAIRLINE));
        for (label, point, shift) in
            [("m", [0.5, 0.0, 0.0], (15.0, 10.0)), ("n", [0.0, 0.5, 0.0], (-6.0, 13.0))]
        {
            let (x, y) = self.corner(point);
            figure.text((x + shift.0, y + shift.1), label, Align::Centre);
        }
    }

    /// Each band gets its own part of the face, so that a peak has the colour of its height.
    fn draw_face(&self, figure: &mut Figure, face: &[Vertex], bands: Option<&Bands>) {
        let points = |part: &[Vertex]| part.iter().map(|vertex| self.at(vertex)).collect_vec();
        let Some(bands) = bands else { return figure.polygon(points(face), NO_ROOT) };
        let (lowest, highest) =
            face.iter().map(|vertex| bands.band_of(vertex[2])).minmax().into_option().unwrap_or_default();
        figure.polygon(points(face), bands.colour(lowest));
        for band in lowest + 1..=highest {
            figure.polygon(points(&clip(face, |vertex| vertex[2] - bands.edge(band))), bands.colour(band));
        }
    }
}

/// The ends of the line n = `slope`·m within the scales, if it passes through them.
pub(super) fn bound_ends([m, n]: [&Scale; 2], slope: f64) -> Option<[Point; 2]> {
    let (first, last) = (m.low.max(n.low / slope), m.high.min(n.high / slope));
    (first < last).then_some([(first, slope * first), (last, slope * last)])
}

/// `slope` gives the plane n = `slope`·m. Faces that are mostly `rootless` are grey.
pub(super) fn draw(
    figure: &mut Figure,
    frame: Frame,
    field: &Field,
    rootless: &Field,
    bands: &Bands,
    slope: Option<f64>,
) {
    let [m, n] = field.scales();
    let area = Frame {
        left: frame.left + 21.0,
        top: frame.top + 1.0,
        width: frame.width - 31.0,
        height: frame.height - 12.0,
    };
    let view = View { area, scales: [m, n, bands.scale()] };
    view.draw_box(figure);

    // They are painted from the back. On a grid, a face can only hide those of higher m or n.
    let corner = |face: &Vec<Vertex>| [0, 1].map(|i| face.iter().map(|vertex| vertex[i] as u64).min());
    let faces = field.faces().into_iter().sorted_by_key(corner).rev().collect_vec();
    let paint = |figure: &mut Figure, side: &dyn Fn(&Vertex) -> f64| {
        for face in &faces {
            let has_roots = 2 * face.iter().filter_map(|&vertex| rootless.get(vertex)).count() < face.len();
            let part = clip(face, side);
            view.draw_face(figure, &part, has_roots.then_some(bands));
            let outline = part.iter().chain(part.first()).map(|vertex| view.at(vertex));
            figure.line(outline.collect(), BLACK.mix(0.3), 0.1);
        }
    };
    let ends = slope.and_then(|slope| bound_ends([&view.scales[0], &view.scales[1]], slope));
    let Some((slope, [near, far])) = slope.zip(ends) else { return paint(figure, &|_| 0.0) };
    paint(figure, &|vertex| vertex[1] - slope * vertex[0]);
    let (floor, ceiling) = (view.scales[2].low, view.scales[2].high);
    let plane =
        [(near, floor), (far, floor), (far, ceiling), (near, ceiling)].map(|((m, n), z)| view.at(&[m, n, z]));
    figure.polygon(plane.into(), BOUND.mix(0.12));
    plane
        .into_iter()
        .circular_tuple_windows()
        .for_each(|(from, to)| figure.line(vec![from, to], BOUND, HAIRLINE));
    paint(figure, &|vertex| slope * vertex[0] - vertex[1]);
}
