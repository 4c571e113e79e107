//! A field as a surface in parallel projection, with the plane n = m / (2 ln N).

use itertools::Itertools;
use plotters::style::{BLACK, Color, RGBColor};

use super::{
    axes::{GRID, HAIRLINE},
    canvas::{Align, Figure, Frame, Point},
    colour::{Bands, NO_ROOT},
    field::{Field, Vertex, centre, clip, corners},
    font,
    scale::Scale,
};

pub(super) const BOUND: RGBColor = RGBColor(220, 30, 30);

/// The screen's share that each edge of the box takes. The viewer stands at low n, so the recovered cells lie in front of
/// the ridge.
const M_EDGE: Point = (0.66, 0.08);
const N_EDGE: Point = (0.34, -0.56);
const HEIGHT: f64 = 0.36;

/// The colours of a surface.
pub(super) struct Paint<'a> {
    pub bands: &'a Bands,
    /// These cells are grey.
    pub rootless: &'a Field,
    /// Whether each cell has one colour, in place of each height.
    pub by_cell: bool,
}

struct View {
    area: Frame,
    scales: [Scale; 3],
}

impl View {
    /// A point of the unit box.
    fn corner(&self, [m, n, z]: Vertex) -> Point {
        let Frame { left, top, width, height } = self.area;
        (
            left + width * (m * M_EDGE.0 + n * N_EDGE.0),
            top + height * (1.0 + (m - 1.0) * M_EDGE.1 + n * N_EDGE.1 - z * HEIGHT),
        )
    }

    fn at(&self, vertex: &Vertex) -> Point {
        self.corner([0, 1, 2].map(|i| self.scales[i].share(vertex[i])))
    }

    /// The floor and the two far walls, with ticks and labels.
    fn draw_box(&self, figure: &mut Figure) {
        for (axis, scale) in self.scales.iter().enumerate() {
            let length =
                [M_EDGE.0 * self.area.width, -N_EDGE.1 * self.area.height, HEIGHT * self.area.height][axis];
            for (value, label) in
                scale.ticks(length, |label| if axis == 0 { font::width(label) } else { 6.0 })
            {
                let t = scale.share(value);
                let (path, shift, align) = match axis {
                    0 => ([[t, 0.0, 0.0], [t, 1.0, 0.0], [t, 1.0, 1.0]], (-1.0, 5.5), Align::Centre),
                    1 => ([[1.0, t, 0.0], [0.0, t, 0.0], [0.0, t, 1.0]], (2.5, 2.0), Align::Left),
                    _ => ([[0.0, 0.0, t], [0.0, 1.0, t], [1.0, 1.0, t]], (-2.0, -1.0), Align::Right),
                };
                let path = path.map(|point| self.corner(point));
                figure.text((path[0].0 + shift.0, path[0].1 + shift.1), &label, align);
                path.windows(2).for_each(|pair| figure.line(pair.to_vec(), GRID, HAIRLINE));
            }
        }
        let edges = [[1.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]]
            .map(|point| self.corner(point));
        edges.windows(2).for_each(|pair| figure.line(pair.to_vec(), BLACK, HAIRLINE));
        for (label, point, shift) in
            [("m", [0.5, 0.0, 0.0], (-2.0, 13.0)), ("n", [1.0, 0.3, 0.0], (19.0, 8.0))]
        {
            let (x, y) = self.corner(point);
            figure.text((x + shift.0, y + shift.1), label, Align::Centre);
        }
    }

    /// Each band gets its own part of the face, so that a peak has the colour of its height.
    fn draw_face(
        &self,
        figure: &mut Figure,
        face: &[Vertex],
        paint: &Paint<'_>,
        side: &dyn Fn(&Vertex) -> f64,
    ) {
        let Paint { bands, rootless, by_cell } = *paint;
        let points = |part: &[Vertex]| clip(part, side).iter().map(|vertex| self.at(vertex)).collect_vec();
        let (lowest, highest) =
            face.iter().map(|vertex| bands.band_of(vertex[2])).minmax().into_option().unwrap_or_default();
        figure.polygon(points(face), bands.colour(lowest));
        for band in (lowest + 1..=highest).filter(|_| !by_cell) {
            figure.polygon(points(&clip(face, |vertex| vertex[2] - bands.edge(band))), bands.colour(band));
        }
        for (vertex, part) in corners(face) {
            if rootless.get(vertex).is_some() {
                figure.polygon(points(&part), NO_ROOT);
            } else if by_cell && bands.band_of(vertex[2]) != lowest {
                figure.polygon(points(&part), bands.colour_of(vertex[2]));
            }
        }
        let mut outline = points(face);
        outline.extend(outline.first().copied());
        figure.line(outline, BLACK.mix(0.2), 0.1);
    }

    /// How far a face is from the viewer, along the floor.
    fn depth(&self, face: &[Vertex]) -> f64 {
        let [m, n, _] = centre(face);
        M_EDGE.0 * self.scales[1].share(n) - N_EDGE.0 * self.scales[0].share(m)
    }
}

/// Points of the line n = `slope`·m within the scales, on which it may be curved. There are none if it passes them by.
pub(super) fn bound_line(scales: [&Scale; 2], slope: f64) -> Vec<Point> {
    const PIECES: i32 = 16;
    let [[least_m, most_m], [least_n, most_n]] = scales.map(Scale::ends);
    let first = least_m.max(least_n / slope);
    let last = most_m.min(most_n / slope);
    let along = (0..=PIECES).map(|k| first * (last / first).powf(f64::from(k) / f64::from(PIECES)));
    along.filter(|_| first < last).map(|m| (m, slope * m)).collect()
}

/// `slope` gives the plane n = `slope`·m.
pub(super) fn draw(figure: &mut Figure, frame: Frame, field: &Field, paint: &Paint<'_>, slope: Option<f64>) {
    let [m, n] = field.scales();
    let area = Frame {
        left: frame.left + 17.0,
        top: frame.top + 1.0,
        width: frame.width - 29.0,
        height: frame.height - 15.0,
    };
    let own = || Scale::of(field.vertices().map(|vertex| vertex[2]).chain([0.0, 1.0]));
    let heights = if paint.by_cell { own() } else { paint.bands.scale() };
    let view = View { area, scales: [m, n, heights] };
    view.draw_box(figure);

    // They are painted from the back.
    let faces =
        field.faces().into_iter().sorted_by(|a, b| view.depth(b).total_cmp(&view.depth(a))).collect_vec();
    let draw_side = |figure: &mut Figure, side: &dyn Fn(&Vertex) -> f64| {
        faces.iter().for_each(|face| view.draw_face(figure, face, paint, side));
    };
    let Some(slope) = slope else { return draw_side(figure, &|_| 0.0) };
    draw_side(figure, &|vertex| vertex[1] - slope * vertex[0]);
    let line = bound_line([&view.scales[0], &view.scales[1]], slope);
    // It is low, so that it hides little.
    let [floor, top] = view.scales[2].ends();
    let lower = line.iter().map(|&(m, n)| view.at(&[m, n, floor]));
    let upper = line.iter().rev().map(|&(m, n)| view.at(&[m, n, floor + (top - floor) / 4.0]));
    let mut plane = lower.chain(upper).collect_vec();
    figure.polygon(plane.clone(), BOUND.mix(0.12));
    plane.extend(plane.first().copied());
    figure.line(plane, BOUND, HAIRLINE);
    draw_side(figure, &|vertex| slope * vertex[0] - vertex[1]);
}
