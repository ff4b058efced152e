//! A run as one page of HTML.

use std::collections::VecDeque;
use std::fmt::Write;

use blimp_runtime::sim::Kind;

use crate::cell::show;
use crate::journal::{Step, present};
use crate::picture::{CLOSE, Group, Picture, Slot};
use crate::plot::{span, svg};
use crate::run::{Run, counted};

/// The most plots of each group in a section, and the most faults that are listed.
const PLOTS: usize = 24;
const LISTED: usize = 20;

const STYLE: &str = "body{font:15px/1.45 sans-serif;color:#222;background:#fff;max-width:940px;margin:2em auto;padding:0 1em}\
h1{margin-bottom:.2em}h2{margin-top:1.6em;border-bottom:1px solid #ddd}h3{margin:1em 0 .3em;color:#555;font-size:1em}\
svg{display:block;max-width:100%;height:auto}svg rect{shape-rendering:crispEdges}code{font-size:.92em;background:#0000000d;padding:0 .2em}\
.good,.bad{padding:.6em 1em;border-left:4px solid #1e824c;background:#eef8f1;overflow-wrap:anywhere}.bad{border-color:#d32020;background:#fdf0f0}\
.bad ul{margin:.3em 0;padding-left:1.2em}.note{color:#666}.table{overflow-x:auto}table{border-collapse:collapse;font-size:12.5px;white-space:nowrap}\
th,td{padding:.15em .6em;border-bottom:1px solid #eee;text-align:left}tr.fault{background:#fdf0f0;color:#a01010}";

/// `text` as HTML, with what is between backquotes as code.
fn escaped(text: &str) -> String {
    let safe =
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    let parts: Vec<_> = safe.split('`').collect();
    let each = |(at, part): (usize, &&str)| match at % 2 {
        1 if at + 1 < parts.len() => format!("<code>{part}</code>"),
        1 => format!("`{part}"),
        _ => (*part).to_owned(),
    };
    parts.iter().enumerate().map(each).collect()
}

fn plots(picture: &Picture, slots: &[Slot], out: &mut String) {
    let groups = [
        (Group::Hidden, "What was hidden"),
        (Group::Input, "Readings and arguments"),
        (Group::Field, "The controller's own fields"),
        (Group::Result, "Results"),
    ];
    for (group, title) in groups {
        let (mut drawn, mut steady, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        for (at, track) in picture.tracks.iter().enumerate().filter(|own| own.1.group == group) {
            match span(slots, at) {
                _ if track.is_drawn_with().is_some_and(|hidden| {
                    hidden < PLOTS && span(slots, hidden).is_some_and(|[lo, hi]| lo < hi)
                }) => {}
                None => {}
                Some([lo, hi]) if lo == hi => {
                    let value = if track.column.kind == Kind::Real {
                        (lo as f32).to_string()
                    } else {
                        show(track.column.kind, lo as i128)
                    };
                    steady.push(format!("`{} = {value}`", track.name));
                }
                _ if drawn.len() == PLOTS => left_out.push(format!("`{}`", track.name)),
                _ => drawn.extend(svg(picture, slots, at)),
            }
        }
        if !drawn.is_empty() || !steady.is_empty() {
            _ = writeln!(out, "<h3>{title}</h3>\n{}", drawn.concat());
        }
        let known =
            if group == Group::Hidden { "Known all the while" } else { "The same all the while" };
        for (lead, names) in
            [(known, steady), ("Not drawn", left_out)].into_iter().filter(|own| !own.1.is_empty())
        {
            _ = writeln!(out, "<p class=note>{lead}: {}.</p>", escaped(&names.join(", ")));
        }
    }
}

fn table(picture: &Picture, steps: &VecDeque<Step>, out: &mut String) {
    let schema = picture.schema;
    let has_rows = steps.iter().any(|step| step.row.is_some());
    let hidden = 0..schema.hidden.len().min(PLOTS);
    let mut header = Vec::from_iter(
        ["step"].into_iter().chain(has_rows.then_some("row")).chain(["call", "result"]),
    );
    header.extend(schema.hidden[hidden.clone()].iter().map(|column| column.name));
    header.extend((!schema.fields.is_empty()).then_some("fields"));
    let cells = |tag: &str, cells: &[String]| {
        cells.iter().map(|cell| format!("<{tag}>{}", escaped(cell))).collect::<String>()
    };
    _ = writeln!(
        out,
        "<div class=table><table><tr>{}",
        cells("th", &header.into_iter().map(str::to_owned).collect::<Vec<_>>())
    );
    for step in steps {
        let mut row = vec![step.number.to_string()];
        row.extend(has_rows.then(|| step.row.map_or(String::new(), |row| row.to_string())));
        row.extend([step.call(schema), step.shown_result(schema)]);
        row.extend(hidden.clone().map(|at| step.shown_belief(schema, at).unwrap_or_default()));
        let fields = present(schema.fields, &step.fields)
            .map(|(column, value)| format!("{} = {}", column.name, show(column.kind, value)));
        row.extend(
            (!schema.fields.is_empty()).then(|| fields.take(PLOTS).collect::<Vec<_>>().join(", ")),
        );
        _ = writeln!(
            out,
            "<tr{}>{}",
            if step.faults.is_empty() { "" } else { " class=fault" },
            cells("td", &row)
        );
    }
    *out += "</table></div>\n";
}

pub(crate) fn page(run: &Run) -> String {
    let name = escaped(run.picture.as_ref().map_or("A run", |picture| picture.schema.name));
    let mut out = format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{name}: what it believed</title><style>{STYLE}</style>\n<h1>{name}: what it believed</h1>\n<p>{} {}</p>\n",
        escaped(&run.headline()),
        escaped(run.ending.as_deref().unwrap_or_default())
    );
    if run.faults().is_empty() {
        out += "<p class=good>Nothing went wrong in this run: every reading was possible, and every claim that was tested held. That is no proof.</p>\n";
    } else {
        _ = writeln!(
            out,
            "<div class=bad><b>{}</b>, marked in red below:<ul>",
            counted(run.fault_count(), "fault")
        );
        run.faults()
            .iter()
            .take(LISTED)
            .for_each(|fault| _ = writeln!(out, "<li>{}", escaped(&fault.to_string())));
        let more = run.fault_count().saturating_sub(LISTED as u64);
        _ = writeln!(
            out,
            "{}</ul></div>",
            if more > 0 { format!("<li>and {more} more") } else { String::new() }
        );
    }
    let Some(picture) = &run.picture else { return out };
    let belief = if picture.schema.is_weighted {
        "how likely it held each value to be"
    } else {
        "every value that it held possible"
    };
    let has_truth = picture
        .slots
        .iter()
        .any(|slot| slot.values[..picture.schema.hidden.len()].iter().any(Option::is_some));
    let truth = if has_truth {
        "The black line is the truth, which it never sees."
    } else {
        "The truth is not known here."
    };
    _ = writeln!(
        out,
        "<p>The controller cannot read what is hidden. Blue shows {belief} after each step, from the model and the readings so far. {truth}</p>"
    );

    let (steps, close) = picture.close_up();
    let is_whole = picture.last_step() < CLOSE as u64;
    if !is_whole {
        out += "<h2>The whole run</h2>\n";
        let stride = picture.slots.first().map_or(1, |slot| slot.steps[1] - slot.steps[0] + 1);
        let notes = [
            (stride > 1).then(|| format!("Each column of a plot stands for {stride} steps, and shows all that any of them had.")),
            picture.slots.iter().skip(1).any(|slot| slot.start.is_some()).then(|| "A grey line starts a new run.".to_owned()),
        ];
        notes.into_iter().flatten().for_each(|note| _ = writeln!(out, "<p class=note>{note}</p>"));
        plots(picture, &picture.slots, &mut out);
        _ = writeln!(
            out,
            "<h2>{}</h2>",
            if run.faults().is_empty() { "The last steps" } else { "Up to the first fault" }
        );
    }
    plots(picture, if is_whole { &picture.slots } else { &close }, &mut out);
    out += "<h3>Step by step</h3>\n<p class=note>Each hidden variable has what was believed after the call. A ? is a value that was not known.</p>\n";
    table(picture, if is_whole { &picture.recent } else { steps }, &mut out);
    out
}
