//! Colours for values.

use plotters::style::{BLACK, RGBColor, colors::colormaps::ViridisRGB};

use super::{
    axes::HAIRLINE,
    canvas::{Align, Figure, Frame},
    font::{self, LINE},
    scale::{Scale, number},
};

/// Of a cell in which no run has converged.
pub(super) const NO_ROOT: RGBColor = RGBColor(165, 165, 165);
/// What a colour bar adds to a panel's height.
pub(super) const BAR: f64 = 16.0;

/// Bands of values, each with a colour.
#[derive(Clone)]
pub(super) struct Bands {
    /// One more than there are colours.
    edges: Vec<f64>,
    colours: Vec<RGBColor>,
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

impl Bands {
    /// From light at 0 to dark at `most`.
    pub fn up_to(most: f64) -> Self {
        let step = round_step(most.max(1.0) / 10.0);
        let count = (most.max(1.0) / step - 1e-9).ceil() as usize;
        let colour = |band: usize| ViridisRGB::get_color(1.0 - band as f64 / (count - 1) as f64);
        Self {
            edges: (0..=count).map(|band| band as f64 * step).collect(),
            colours: (0..count).map(colour).collect(),
        }
    }

    /// From dark at none to light at all.
    pub fn shares() -> Self {
        let mut bands = Self::up_to(1.0);
        bands.colours.reverse();
        bands
    }

    /// For a lead of −100 to 100 per cent. A small one shows, and in grey the positive side is the darker.
    pub fn lead() -> Self {
        let colours =
            [0xe66101, 0xf7a046, 0xfddba8, 0xe9e9e9, 0x7fa6d9, 0x3462ad, 0x10275e_u32].map(u32::to_be_bytes);
        Self {
            edges: vec![-100.0, -65.0, -35.0, -5.0, 5.0, 35.0, 65.0, 100.0],
            colours: colours.map(|[_, red, green, blue]| RGBColor(red, green, blue)).into(),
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
        let (scale, width) = (self.scale(), (frame.width - 32.0).min(130.0));
        let (left, top) =
            (frame.left + (frame.width - width) / 2.0 + 6.0, frame.top + frame.height - BAR + 1.0);
        let at = |value: f64| left + width * scale.share(value);
        for (edges, &colour) in self.edges.windows(2).zip(&self.colours) {
            figure.rectangle((at(edges[0]), top), (at(edges[1]), top + 3.5), colour);
        }
        for (value, _) in scale.ticks(width, font::width) {
            figure.line(vec![(at(value), top + 3.5), (at(value), top + 5.0)], BLACK, HAIRLINE);
            figure.text((at(value), top + 5.0 + LINE / 2.0), &number(value), Align::Centre);
        }
        Frame { height: frame.height - BAR, ..frame }
    }
}
