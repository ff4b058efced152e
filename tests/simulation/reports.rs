//! Pages and plots.

use blimp_sim::Replay;

use crate::{build_tank, replayed};

#[test]
fn a_report_stands_alone_and_marks_what_broke() {
    let log = "pump,gauge,lamp\n".to_owned() + &"1,,Dark\n".repeat(3) + &"1,,Lit\n".repeat(7);
    let run = replayed(log, build_tank).unwrap().0;
    let page = run.report();
    assert!(page.contains("never_full") && page.matches("<svg").count() >= 3, "{page}");
    assert!(["src=", "href=\"h", "url(", "<script"].iter().all(|link| !page.contains(link)));
    assert!(run.plot("level").unwrap().starts_with("<svg"));
    assert_eq!(run.plot("depth"), None);
}

#[test]
fn names_from_users_stay_text() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("a&b 'x'.csv");
    std::fs::write(&path, "pump,gauge,lamp,<script>\n1,55,Dark,<img src=x>\n").unwrap();
    let page = Replay::new().open(&path, build_tank).unwrap().report();
    assert!(page.contains("a&amp;b") && !page.contains("<script") && !page.contains("<img"));
    let run = blimp_sim::Simulation::new().record(1, |stage| {
        build_tank(stage)?;
        Err::<(), _>("</pre><script>".into())
    });
    assert!(run.report().contains("&lt;script&gt;") && !run.report().contains("<script"));
}

#[test]
fn the_report_of_a_long_run_is_no_larger_than_that_of_a_short_one() {
    let size = |rows| {
        let log =
            "pump,gauge,lamp\n".to_owned() + &"1,55,Dark\n0,53,Dark\n0,52,Dark\n".repeat(rows);
        let run = Replay::new().read(log.as_bytes(), build_tank).unwrap();
        assert_eq!((run.steps(), run.fault_count()), (3 * rows as u64, 0));
        run.report().len()
    };
    assert!(size(8000) < 2 * size(500).min(150_000));
}
