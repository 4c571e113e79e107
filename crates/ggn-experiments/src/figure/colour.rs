//! Colours for methods and for values.

use plotters::style::{BLACK, RGBColor, colors::colormaps::ViridisRGB};

use super::{
    axes::{Frame, Scale, TICK_SIZE, number},
    canvas::{Align, Figure},
};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and five more.
const SERIES: [u32; 12] = [
    0xd55e00, 0x0072b2, 0x56b4e9, 0x009e73, 0xe69f00, 0xcc79a7, 0x000000, 0x999999, 0x6a3d9a, 0x8c510a,
    0xb2df2a, 0xe7298a,
];

pub(super) fn series(index: usize) -> RGBColor {
    let [_, red, green, blue] = SERIES[index % SERIES.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

/// Equal bands of values, each with a colour.
#[derive(Clone, Copy)]
pub(super) struct Bands {
    low: f64,
    step: f64,
    pub count: usize,
    diverging: bool,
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
    /// From 0 up to `most`.
    pub fn up_to(most: f64) -> Self {
        let step = round_step(most.max(1.0) / 12.0);
        Self { low: 0.0, step, count: (most.max(1.0) / step - 1e-9).ceil() as usize, diverging: false }
    }

    /// Within ± `most`. The two bands beside 0 are both white.
    pub fn around_zero(most: f64) -> Self {
        let step = round_step(most.max(1.0) / 6.0);
        let side = (most.max(1.0) / step - 1e-9).ceil().max(2.0);
        Self { low: -side * step, step, count: 2 * side as usize, diverging: true }
    }

    /// The lower edge of a band.
    pub fn edge(&self, band: usize) -> f64 {
        self.low + band as f64 * self.step
    }

    pub fn scale(&self) -> Scale {
        Scale::of([self.low, self.edge(self.count)])
    }

    pub fn colour_of(&self, value: f64) -> RGBColor {
        self.colour(self.band_of(value))
    }

    pub fn band_of(&self, value: f64) -> usize {
        (((value - self.low) / self.step) as usize).min(self.count - 1)
    }

    pub fn colour(&self, band: usize) -> RGBColor {
        let share = band as f64 / (self.count - 1).max(1) as f64;
        if !self.diverging {
            return ViridisRGB::get_color(share);
        }
        let side = self.count / 2;
        let from_middle =
            (if band < side { side - 1 - band } else { band - side }) as f64 / (side - 1) as f64;
        let (end, strength) =
            (if share < 0.5 { [20.0, 80.0, 160.0] } else { [178.0, 24.0, 43.0] }, from_middle.powf(0.75));
        let [red, green, blue] = end.map(|channel: f64| (236.0 + (channel - 236.0) * strength) as u8);
        RGBColor(red, green, blue)
    }

    /// Draws the colour bar at the right edge of `frame`, and returns the rest of the frame.
    pub fn bar(&self, figure: &mut Figure, frame: Frame) -> Frame {
        let (left, top, height) = (frame.left + frame.width - 62.0, frame.top + 30.0, frame.height - 82.0);
        let level = |band: usize| top + height * (1.0 - band as f64 / self.count as f64);
        for band in 0..self.count {
            figure.rectangle((left, top), (left + 13.0, level(band)), self.colour(band));
        }
        for band in 0..=self.count {
            figure.line(vec![(left + 13.0, level(band)), (left + 16.0, level(band))], BLACK, 0.7);
            figure.text((left + 19.0, level(band)), &number(self.edge(band)), TICK_SIZE - 1.0, Align::Left);
        }
        Frame { width: frame.width - 56.0, ..frame }
    }
}
