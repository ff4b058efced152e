//! Replays of traces and logs.

use std::io::{Read, repeat};

use blimp_sim::{FaultKind, Halt, Replay, Simulation, Stage};

use crate::{build_tank, replayed, tank, trace_of};

const CLEAN: &str = "pump,gauge,lamp\ntrue,55,Dark\ntrue,,Dark\nfalse,58,Dark\n";

#[test]
fn a_recorded_run_replays_to_the_same_trace() {
    let scenario = |stage: Stage| {
        let mut sim = tank::Sim::new(stage)?;
        (0..30).try_for_each(|step| sim.step(step % 4 == 0).map(drop)).map_err(Halt::from)
    };
    let trace = trace_of(&Simulation::new().record(4, scenario));
    assert!(
        trace.starts_with(
            "step,call,pump,gauge,lamp,result,truth.level,min.level,max.level,fault\n"
        )
    );
    assert_eq!(replayed(&trace, build_tank).unwrap().1, trace);

    let program = |stage: Stage| Ok(controllers::TreatmentSim::new(stage).run(0.05)?);
    let trace = trace_of(&Simulation::new().record(4, program));
    assert_eq!(replayed(&trace, program).unwrap().1, trace);
}

#[test]
fn the_traces_of_the_examples_replay() {
    macro_rules! replay {
        ($($name:ident $steps:literal),*) => {$(
            let path = concat!("examples/traces/data/", stringify!($name), ".csv");
            let run = Replay::new().open(path, |stage| Ok(controllers::$name::Sim::new(stage).map(drop)?));
            assert_eq!(run.map(|run| (run.steps() >= $steps, run.fault_count())), Ok((true, 0)), "{path}");
        )*};
    }
    replay!(uav 400, rover 800, corridor 600);
}

#[test]
fn a_log_means_the_same_however_it_was_saved() {
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{CLEAN}");
    let logs: [Vec<u8>; 13] = [
        CLEAN.replace("true", "\u{1b}[0;32mtrue\u{1b}[0m").into(),
        marked.clone().into(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, &CLEAN.replace(',', "\t")),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").trim_end().into(),
        CLEAN.replace(',', ";").into(),
        CLEAN.replace("pump,gauge,lamp", " Pump , GAUGE (cm) ,\"Lamp\"").into(),
        CLEAN.replace("true", "TRUE").replace("false", "0").replace("Dark", "dark").into(),
        format!("Tank 3, Tuesday\n\n,,\n{}\n,,\n\n", CLEAN.replace("Dark\n", "Dark\n\n")).into(),
        "lamp,note,gauge,pump\nDark,\"a, b\",55,1\nDark,,,1\nDark,c,58,0\n".into(),
        CLEAN.replace(",,", ",None,").replace("55", "Some(55)").into(),
    ];
    let (run, clean) = replayed(CLEAN, build_tank).unwrap();
    assert_eq!((run.steps(), run.fault_count()), (3, 0));
    for log in logs {
        let trace = replayed(&log, build_tank).map(|own| own.1);
        assert_eq!(trace.as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(&log));
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_place() {
    for (from, to, row, column, cause) in [
        ("55", "5.5", 2, Some("gauge"), "not a whole number"),
        ("58", "\"1,058\"", 4, Some("gauge"), "separator for thousands"),
        ("58", "99999999999", 4, Some("gauge"), "does not fit"),
        ("false", "", 4, Some("pump"), "has no value"),
        ("false", "2", 4, Some("pump"), "is not `true`"),
        (",,Dark", ",,Dim", 3, Some("lamp"), "not one of Dark, Lit"),
        (",,Dark", ",", 3, Some("lamp"), "has 2 cells"),
        ("pump,gauge,lamp", "pump,Gauge,GAUGE", 1, Some("GAUGE"), "could both be"),
        ("lamp", "light", 1, None, "needs a column `lamp`"),
        ("false,58", "pump,gauge,lamp\nfalse,58", 4, None, "header comes again"),
    ] {
        let error = replayed(CLEAN.replace(from, to), build_tank).unwrap_err();
        assert_eq!((error.row, error.column.as_deref()), (Some(row), column), "{error}");
        assert!(error.cause.contains(cause), "{error}");
    }
    assert!(replayed("", build_tank).unwrap_err().cause.contains("empty"));
}

#[test]
fn an_impossible_reading_is_reported_with_those_that_were_possible() {
    let log = CLEAN.replace(",,", ",90,");
    let stopped = Replay::new().read(log.as_bytes(), build_tank).unwrap();
    let gone_on = Replay::new().going_on().read(log.as_bytes(), build_tank).unwrap();
    assert_eq!((stopped.steps(), gone_on.steps(), stopped.faults()), (2, 3, gone_on.faults()));
    let [fault] = stopped.faults() else { panic!("{stopped}") };
    assert_eq!((fault.kind, fault.row), (FaultKind::ImpossibleReading, Some(3)));
    assert!(fault.message.contains("`gauge` = 90") && fault.message.contains("52..=66"), "{fault}");
}

#[test]
fn a_result_that_differs_from_the_log_is_a_fault() {
    let run =
        replayed("pump,gauge,lamp,result\n0,50,Dark,53\n0,50,Dark,7\n", build_tank).unwrap().0;
    let [fault] = run.faults() else { panic!("{run}") };
    assert_eq!((fault.kind, fault.row), (FaultKind::OtherResult, Some(3)));
}

#[test]
fn a_log_is_refused_quickly_past_the_limit_on_a_line() {
    let endless = b"pump,gauge,lamp\n".chain(repeat(b'7'));
    assert!(
        Replay::new().read(endless, build_tank).unwrap_err().cause.contains("at most 65536 bytes")
    );
}

#[test]
fn damaged_logs_never_panic() {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let mut log = CLEAN.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..log.len());
            log[at] = random.choice(*b",;\t\"\r\n\0\xff\xfe -.9#").unwrap();
        }
        refused += usize::from(replayed(log, build_tank).is_err());
    }
    assert!((500..2000).contains(&refused), "{refused}");
}
