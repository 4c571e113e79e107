//! Where along its index the members of a family lie.

use itertools::Itertools;
use maud::{Markup, html};

use crate::summary::Part;

/// The strip has at most so many bars, each as high as its share of members. The lowest still shows.
const BARS: usize = 168;
const LOWEST: f64 = 0.2;

/// Families of one stem lie over each other, each from its first index to its last.
pub(super) fn strip(part: &Part<'_>) -> Markup {
    if part.stands_alone() {
        return html! { span.quiet { "stands alone" } };
    }
    let bars = part.families.iter().map(|family| family.members.len()).max().unwrap_or(1).min(BARS);
    let bar = |family: usize, place: usize| place * bars / part.families[family].members.len();
    let mut all = vec![0_u32; bars];
    for (k, family) in part.families.iter().enumerate() {
        (0..family.members.len()).for_each(|place| all[bar(k, place)] += 1);
    }
    let taken = part.members.iter().map(|&(_, family, place)| bar(family, place)).counts();
    let outline = |(bar, count): (usize, usize)| {
        format!("M{bar} 1h1v-{:.2}h-1z", (count as f64 / f64::from(all[bar])).clamp(LOWEST, 1.0))
    };
    let indices = &part.families[0].indices;
    let label = format!(
        "{} of {}, along {}..{}",
        part.members.len(),
        part.size(),
        indices[0],
        indices[indices.len() - 1]
    );
    html! {
        svg viewBox={ "0 0 " (bars) " 1" } preserveAspectRatio="none" role="img" {
            title { (label) }
            path d=(taken.into_iter().sorted().map(outline).join("")) {}
        }
    }
}
