//! Colours for values.

use itertools::Itertools;
use plotters::style::{BLACK, RGBColor, colors::colormaps::ViridisRGB};

use super::{
    axes::HAIRLINE,
    canvas::{Align, Figure, Frame},
    font::{self, LINE},
    scale::{Scale, number},
};

/// Of a cell in which no run has converged.
pub(super) const NO_ROOT: RGBColor = RGBColor(165, 165, 165);
/// Of one in which the mean of the nonzeros rounds to n, or is less.
const ATTAINED: RGBColor = RGBColor(204, 231, 250);
/// Mean nonzeros that differ by less than this are the same.
pub(super) const TIE: f64 = 1e-9;
/// What a colour bar adds to a panel's height.
pub(super) const BAR: f64 = 16.0;

/// Bands of values, each with a colour.
#[derive(Clone)]
pub(super) struct Bands {
    /// One more than there are colours.
    edges: Vec<f64>,
    colours: Vec<RGBColor>,
    /// Each at so many bands from the left of the bar. Without any, the bar is a linear scale.
    captions: Vec<(f64, String)>,
}

/// The smallest of 1, 2 and 5 times a power of 10 that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10.0_f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|&step| step >= least * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

fn colours<const COUNT: usize>(codes: [u32; COUNT]) -> [RGBColor; COUNT] {
    codes.map(u32::to_be_bytes).map(|[_, red, green, blue]| RGBColor(red, green, blue))
}

impl Bands {
    /// From light at 0 to dark at `most`.
    pub fn up_to(most: f64) -> Self {
        let step = round_step(most.max(1.0) / 10.0);
        let count = (most.max(1.0) / step - 1e-9).ceil() as usize;
        let colour = |band: usize| ViridisRGB::get_color(1.0 - band as f64 / (count - 1) as f64);
        Self {
            edges: (0..=count).map(|band| band as f64 * step).collect(),
            colours: (0..count).map(colour).collect(),
            captions: Vec::new(),
        }
    }

    /// For nonzeros − n up to `most`: one colour where n is attained, and warm ones for all else.
    pub fn excess(most: f64) -> Self {
        let mut edges = vec![0.0, 0.5];
        let tops = [2.0, 5.0].into_iter().chain((0..).map(|power| 10.0 * 2.0_f64.powi(power)));
        edges.extend(tops.take_while_inclusive(|&top| top < most));
        let warm = colours([0xfdb863, 0xf07f2f, 0xcf3f2f, 0x961f4f, 0x541a5c, 0x1a1030]);
        let caption =
            |edge: usize| if edge == 1 { (0.5, "0".into()) } else { (edge as f64, number(edges[edge])) };
        let shade = |band: usize| warm[band.min(warm.len() - 1)];
        Self {
            colours: std::iter::once(ATTAINED).chain((0..edges.len() - 2).map(shade)).collect(),
            captions: (1..edges.len()).map(caption).collect(),
            edges,
        }
    }

    /// From dark at none to light at all.
    pub fn shares() -> Self {
        let mut bands = Self::up_to(1.0);
        bands.colours.reverse();
        bands
    }

    /// For a difference of mean nonzeros up to ± `most`. Any lead shows, and in grey the positive side is the darker.
    pub fn lead(most: f64) -> Self {
        let top = round_step(most.max(10.0));
        Self {
            edges: vec![-top, -5.0, -1.0, -TIE, TIE, 1.0, 5.0, top],
            colours: colours([0xe66101, 0xf7a046, 0xfdd49e, 0xefefef, 0x8fb2e0, 0x3f6fb8, 0x10275e]).into(),
            captions: [(1.0, "−5"), (2.0, "−1"), (3.5, "0"), (5.0, "1"), (6.0, "5")]
                .map(|(at, text)| (at, text.into()))
                .into(),
        }
    }

    pub fn count(&self) -> usize {
        self.colours.len()
    }

    /// The lower edge of a band.
    pub fn edge(&self, band: usize) -> f64 {
        self.edges[band]
    }

    pub fn scale(&self) -> Scale {
        Scale::of(self.edges.iter().copied())
    }

    pub fn colour_of(&self, value: f64) -> RGBColor {
        self.colour(self.band_of(value))
    }

    pub fn band_of(&self, value: f64) -> usize {
        self.edges[1..self.count()].partition_point(|&edge| edge <= value)
    }

    pub fn colour(&self, band: usize) -> RGBColor {
        self.colours[band]
    }

    /// Draws the colour bar at the foot of `frame`, and returns the rest of the frame.
    pub fn bar(&self, figure: &mut Figure, frame: Frame) -> Frame {
        let width = (frame.width - 32.0).min(130.0);
        let left = frame.left + (frame.width - width) / 2.0 + 6.0;
        let top = frame.top + frame.height - BAR + 1.0;
        let count = self.count() as f64;
        let at = |bands: f64| left + width * bands / count;
        for (band, &colour) in self.colours.iter().enumerate() {
            figure.rectangle((at(band as f64), top), (at(band as f64 + 1.0), top + 3.5), colour);
        }
        let mut captions = self.captions.clone();
        if captions.is_empty() {
            let scale = self.scale();
            captions.extend(
                scale
                    .ticks(width, font::width)
                    .into_iter()
                    .map(|(value, text)| (count * scale.share(value), text)),
            );
        }
        for (place, text) in captions {
            figure.line(vec![(at(place), top + 3.5), (at(place), top + 5.0)], BLACK, HAIRLINE);
            figure.text((at(place), top + 5.0 + LINE / 2.0), &text, Align::Centre);
        }
        Frame { height: frame.height - BAR, ..frame }
    }
}
