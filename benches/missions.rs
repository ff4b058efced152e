//! The time to parse and check a graph, for each vertex, as the graph grows.

use std::fmt::Write;
use std::time::Instant;

use blimp_mission::Graph;

fn main() {
    let mut first = None;
    for count in [1_000, 10_000, 100_000] {
        let mut text = "P(V(0, goto 1),\n".to_owned();
        for at in (1..count).rev() {
            _ = writeln!(text, "V({at}, if Near(0.5, \"door\") then {} else {})::", at + 1, at / 2);
        }
        _ = write!(text, "V({count}, end)::nil)");
        let once = |_| {
            let start = Instant::now();
            assert_eq!(text.parse().map(|graph: Graph| graph.vertex_count()), Ok(count + 1));
            start.elapsed().as_secs_f64() * 1e9 / count as f64
        };
        let each = (0..20).map(once).fold(f64::INFINITY, f64::min);
        let ratio = each / *first.get_or_insert(each);
        println!("{count:>7} vertices {each:>8.0} ns each {ratio:>6.2}x the smallest");
    }
}
