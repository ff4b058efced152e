//! Draws one track over time.

use blimp_runtime::sim::Kind;
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::picture::{Group, Picture, Slot, Track};
use crate::spread::{Spread, hull, shift_for};

pub(crate) const BELIEF: RGBColor = RGBColor(134, 182, 232);
const LIKELY: RGBColor = RGBColor(13, 71, 161);
const UNLIKELY: RGBColor = RGBColor(232, 241, 252);
pub(crate) const TRUTH: RGBColor = RGBColor(20, 20, 20);
pub(crate) const READING: RGBColor = RGBColor(230, 120, 0);
pub(crate) const OUTPUT: RGBColor = RGBColor(30, 130, 76);
pub(crate) const FAULT: RGBColor = RGBColor(211, 32, 32);
const FAINT: RGBColor = RGBColor(228, 228, 228);
const TEXT: RGBColor = RGBColor(70, 70, 70);

const WIDTH: u32 = 920;
/// The rows of a heat map, and its shades.
const BINS: i128 = 64;
const SHADES: f32 = 8.0;
/// A variable with no more values than this has a row for each.
const FEW: f64 = 12.0;

/// A box of one shade: its first and last steps, and its least and greatest values.
#[derive(PartialEq)]
struct Patch {
    steps: [u64; 2],
    values: [i128; 2],
    shade: u8,
}

struct Plot<'a> {
    picture: &'a Picture,
    slots: &'a [Slot],
    index: usize,
    track: &'a Track,
    /// The readings that are drawn with it.
    readings: Vec<usize>,
    /// The least and the greatest value.
    span: [f64; 2],
}

fn spreads(slots: &[Slot], index: usize) -> impl Iterator<Item = (&Slot, &Spread)> {
    slots.iter().filter_map(move |slot| Some((slot, slot.belief.get(index)?.as_ref()?)))
}

/// The least and the greatest value that the track at `index` has in `slots`, or is believed to have.
pub(crate) fn span(slots: &[Slot], index: usize) -> Option<[f64; 2]> {
    let believed = spreads(slots, index).map(|own| own.1.ends.map(|end| end as f64));
    believed
        .chain(slots.iter().filter_map(|slot| slot.values[index]))
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// The track at `index`, over `slots`, unless it has no values there.
pub(crate) fn svg(picture: &Picture, slots: &[Slot], index: usize) -> Option<String> {
    let (track, tracks) = (&picture.tracks[index], picture.tracks.iter().enumerate());
    let mut ends = span(slots, index)?;
    let readings: Vec<_> = tracks
        .filter(|(at, own)| own.is_drawn_with() == Some(index) && span(slots, *at).is_some())
        .map(|own| own.0)
        .collect();
    // A wild reading is drawn at the edge, and does not squash the rest.
    let reach = (ends[1] - ends[0]).max(8.0);
    let limits = [ends[0] - reach, ends[1] + reach];
    for [lo, hi] in readings.iter().filter_map(|at| span(slots, *at)) {
        ends = [ends[0].min(lo.max(limits[0])), ends[1].max(hi.min(limits[1]))];
    }
    let span = match track.column.kind {
        Kind::Bool | Kind::Presence => [0.0, 1.0],
        Kind::Enum(names) if names.len() as f64 <= FEW => [0.0, names.len() as f64 - 1.0],
        _ => ends,
    };
    let (plot, mut svg) = (Plot { picture, slots, index, track, readings, span }, String::new());
    let height = if plot.has_rows() {
        50 + 17 * (span[1] - span[0] + 1.0) as u32
    } else if track.group == Group::Hidden {
        280
    } else {
        160
    };
    plot.draw(&SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area()).ok()?;
    Some(svg)
}

impl Track {
    /// The hidden variable in whose plot it is, if any.
    pub fn is_drawn_with(&self) -> Option<usize> {
        self.of.filter(|_| self.group == Group::Input && matches!(self.column.kind, Kind::Int(_)))
    }
}

impl Plot<'_> {
    fn has_rows(&self) -> bool {
        self.track.column.kind != Kind::Real && self.span[1] - self.span[0] < FEW
    }

    /// The belief, as few boxes.
    fn patches(&self) -> Vec<Patch> {
        let is_weighted = self.picture.schema.is_weighted;
        let ends =
            spreads(self.slots, self.index).map(|own| own.1.ends).reduce(hull).unwrap_or_default();
        let shift = shift_for(ends, if is_weighted { BINS } else { 4 * BINS });
        let binned: Vec<_> = spreads(self.slots, self.index)
            .filter_map(|(slot, spread)| Some((slot.steps, Spread::sum(&[spread], shift)?)))
            .collect();
        let peaks = binned.iter().flat_map(|(_, spread)| {
            let total = spread.total();
            spread.parts().map(move |part| part.1 / total)
        });
        let peak = if self.has_rows() { 1.0 } else { peaks.fold(0.0, f32::max) };
        let (mut patches, mut open) = (Vec::<Patch>::new(), Vec::new());
        for &(steps, ref spread) in &binned {
            let (total, mut column) = (spread.total(), Vec::<Patch>::new());
            for (values, mass) in spread.parts() {
                let shade = if is_weighted {
                    ((mass / total / peak).sqrt() * SHADES).round() as u8
                } else {
                    0
                };
                match column.last_mut() {
                    Some(last) if last.shade == shade && last.values[1] + 1 == values[0] => {
                        last.values[1] = values[1]
                    }
                    _ => column.push(Patch { steps, values, shade }),
                }
            }
            let before: Vec<usize> = std::mem::take(&mut open);
            for patch in column {
                let joins = |at: &&usize| {
                    (patches[**at].values, patches[**at].shade, patches[**at].steps[1] + 1)
                        == (patch.values, patch.shade, steps[0])
                };
                let at = before.iter().find(joins).copied().unwrap_or(patches.len());
                match patches.get_mut(at) {
                    Some(earlier) => earlier.steps[1] = steps[1],
                    None => patches.push(patch),
                }
                open.push(at);
            }
        }
        patches
    }

    fn colour(&self, shade: u8) -> RGBColor {
        let mix = |a: u8, b: u8| {
            (f32::from(a) + (f32::from(b) - f32::from(a)) * f32::from(shade) / SHADES) as u8
        };
        let mixed = RGBColor(
            mix(UNLIKELY.0, LIKELY.0),
            mix(UNLIKELY.1, LIKELY.1),
            mix(UNLIKELY.2, LIKELY.2),
        );
        if self.picture.schema.is_weighted { mixed } else { BELIEF }
    }

    fn label(&self, value: f64) -> String {
        match self.track.column.kind {
            Kind::Real if value == 0.0 || (1e-3..1e6).contains(&value.abs()) => {
                format!("{}", (value * 1e6).round() / 1e6)
            }
            Kind::Real => format!("{value:.1e}"),
            _ if value.fract() != 0.0 => String::new(),
            kind => crate::cell::show(kind, value as i128).chars().take(12).collect(),
        }
    }

    /// The colour and the words for each thing that is drawn.
    fn legend(&self) -> Vec<(RGBColor, String)> {
        let has_values = self.slots.iter().any(|slot| slot.values[self.index].is_some());
        let mut entries = match self.track.group {
            Group::Hidden if self.picture.schema.is_weighted => {
                vec![(self.colour(6), "belief: darker is likelier".to_owned())]
            }
            Group::Hidden => vec![(BELIEF, "believed possible".to_owned())],
            Group::Input => vec![(READING, "given to the controller".to_owned())],
            Group::Field => vec![(OUTPUT, "kept by the controller".to_owned())],
            Group::Result => vec![(OUTPUT, "returned".to_owned())],
        };
        entries.extend(
            (self.track.group == Group::Hidden && has_values).then(|| (TRUTH, "truth".to_owned())),
        );
        let names: Vec<_> =
            self.readings.iter().map(|at| &*self.picture.tracks[*at].name).collect();
        entries.extend(
            (!names.is_empty()).then(|| (READING, format!("reading: {}", names.join(", ")))),
        );
        let fault = self.slots.iter().find_map(|slot| slot.fault);
        entries.extend(fault.map(|step| (FAULT, format!("fault, first at step {step}"))));
        entries
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend, Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        area.fill(&WHITE)?;
        let font = |size: u32| ("sans-serif", size).into_font().color(&TEXT);
        area.draw_text(
            &self.track.name,
            &("sans-serif", 17).into_font().style(FontStyle::Bold).color(&TRUTH),
            (84, 5),
        )?;
        let mut x = 110 + 9 * self.track.name.chars().count() as i32;
        for (colour, words) in self.legend() {
            area.draw(&Rectangle::new([(x, 6), (x + 10, 16)], colour.filled()))?;
            area.draw_text(&words, &font(15), (x + 15, 6))?;
            x += 36 + 13 * words.chars().count() as i32 / 2;
        }

        let [first, last] = [
            self.slots.first().map_or(0, |slot| slot.steps[0]),
            self.slots.last().map_or(0, |slot| slot.steps[1]),
        ];
        let [lo, hi] = self.span;
        let half = if self.track.column.kind == Kind::Real { 0.0 } else { 0.5 };
        let margin = if self.has_rows() {
            half
        } else if lo < hi {
            half + (hi - lo) / 40.0
        } else {
            0.5 + lo.abs() / 10.0
        };
        let (bottom, top) = (lo - margin, hi + margin);
        let mut chart = ChartBuilder::on(area)
            .margin_top(24)
            .margin_right(26)
            .x_label_area_size(24)
            .y_label_area_size(84)
            .build_cartesian_2d(first as f64 - 0.5..last as f64 + 0.5, bottom..top)?;
        area.draw_text("step", &font(14), (44, area.dim_in_pixel().1 as i32 - 15))?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT)
            .axis_style(FAINT)
            .label_style(font(14))
            .x_labels((last - first + 1).min(10) as usize)
            .y_labels(if self.has_rows() { (hi - lo) as usize + 1 } else { 6 })
            .x_label_formatter(&|step| {
                if step.fract() == 0.0 { format!("{step:.0}") } else { String::new() }
            })
            .y_label_formatter(&|value| self.label(*value))
            .draw()?;

        // A narrow belief on a long axis is still two pixels high.
        let (least, gap) = ((top - bottom) / 230.0, if self.has_rows() { 0.42 } else { 0.5 });
        let across = |[from, to]: [u64; 2]| [from as f64 - 0.5, to as f64 + 0.5];
        chart.draw_series(self.patches().into_iter().map(|Patch { steps, values, shade }| {
            let ([left, right], [lo, hi]) = (across(steps), values.map(|value| value as f64));
            Rectangle::new(
                [(left, hi + least.max(gap)), (right, lo - least.max(gap))],
                self.colour(shade).filled(),
            )
        }))?;
        let upright =
            |step: u64, style| PathElement::new([(step as f64, bottom), (step as f64, top)], style);
        let starts = self.slots.iter().filter_map(|slot| slot.start).filter(|step| *step > first);
        chart.draw_series(starts.map(|step| upright(step, TEXT.mix(0.5).stroke_width(1))))?;

        let middle = |slot: &Slot| (slot.steps[0] as f64 + slot.steps[1] as f64) / 2.0;
        let size = if self.slots.len() > 64 { 1 } else { 3 };
        let is_dotted = self.track.group == Group::Input && !self.has_rows();
        for at in self.readings.iter().chain(is_dotted.then_some(&self.index)) {
            let points = self
                .slots
                .iter()
                .filter_map(|slot| Some((middle(slot), slot.values[*at]?)))
                .flat_map(|(x, [lo, hi])| {
                    [(x, lo), (x, hi)].into_iter().take(if lo < hi { 2 } else { 1 })
                });
            chart.draw_series(
                points.map(|(x, y)| Circle::new((x, y.clamp(bottom, top)), size, READING.filled())),
            )?;
        }
        let colour = match self.track.group {
            Group::Hidden => TRUTH,
            Group::Input => READING,
            Group::Field | Group::Result => OUTPUT,
        };
        if !is_dotted {
            let width = if self.track.group == Group::Hidden && !self.has_rows() && size == 1 {
                1
            } else {
                2
            };
            chart.draw_series(
                self.lines()
                    .into_iter()
                    .map(|points| PathElement::new(points, colour.stroke_width(width))),
            )?;
        }
        let faults = self.slots.iter().filter_map(|slot| slot.fault).enumerate();
        chart.draw_series(faults.map(|(at, step)| {
            upright(step, FAULT.mix(if at == 0 { 1.0 } else { 0.3 }).stroke_width(2))
        }))?;
        area.present()
    }

    /// The track's own values, as lines that are broken between runs. A slot that has several is
    /// crossed from one end to the other.
    fn lines(&self) -> Vec<Vec<(f64, f64)>> {
        let (mut lines, far) = (Vec::<Vec<(f64, f64)>>::new(), (self.span[1] - self.span[0]) * 0.7);
        let wraps = |from: f64, to: f64| {
            self.track.group == Group::Hidden && !self.has_rows() && (to - from).abs() > far
        };
        for slot in self.slots {
            let Some([lo, hi]) = slot.values[self.index] else { continue };
            let (left, right) = (slot.steps[0] as f64 - 0.5, slot.steps[1] as f64 + 0.5);
            let last = lines.last().and_then(|line| line.last()).map(|point| point.1);
            let [from, to] = if last.is_some_and(|last| (last - hi).abs() < (last - lo).abs()) {
                [hi, lo]
            } else {
                [lo, hi]
            };
            if last.is_none_or(|last| wraps(last, from)) || slot.start.is_some() {
                lines.push(Vec::new());
            }
            let Some(line) = lines.last_mut() else { continue };
            // A level stretch needs only its ends.
            if matches!(line[..], [.., (_, a), (_, b)] if a == b && b == from && from == to) {
                line.pop();
            } else {
                line.push((left, from));
            }
            if wraps(from, to) && slot.steps[1] - slot.steps[0] < 16 {
                lines.push(vec![(right, to)]);
            } else {
                line.push((right, to));
            }
        }
        lines
    }
}
