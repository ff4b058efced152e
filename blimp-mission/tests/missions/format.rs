//! What is read, and what is said of the rest.

use std::fmt::Write;

use blimp_mission::{Graph, ProblemKind};

const TIDY: &str = "P(V(-3, do Go(-0.5, 2, \"a%b\", %c\"d%) until Near(\"x\", \"y\") then 40),
  V(40, if Lit() then 7 else -3)::
  V(7, goto 0)::
  V(0, end)::
  nil)
";

#[test]
fn a_graph_means_the_same_however_it_is_laid_out() {
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect();
    let marked = format!("\u{feff}{TIDY}");
    let files: [Vec<u8>; 12] = [
        TIDY.into(),
        TIDY.trim_end().replace('\n', "\r\n").into(),
        TIDY.replace('\n', "\r").into(),
        TIDY.replace("::\n  ", "\n::").into(),
        TIDY.replace('(', " (\t").into(),
        TIDY.replace(['\n'], "").replace("\"x\", \"y\"", "%x%,%y%").into(),
        TIDY.replace("Lit()", "Lit").replace("nil", "NIL").replace("goto", "GoTo").into(),
        TIDY.replace("V(7,", "V(007,").replace("goto 0", "goto -0.0").into(),
        format!("# Title\n{} // The end", TIDY.replace("::", ":: # and\n")).into(),
        marked.clone().into(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, TIDY),
    ];
    for file in files {
        let printed = Graph::from_bytes(&file).map(|graph| graph.to_string());
        assert_eq!(printed.as_deref(), Ok(TIDY), "{}", String::from_utf8_lossy(&file));
    }
    assert_eq!("P(V(1,end),nil)".parse().map(|graph: Graph| graph.vertex_count()), Ok(1));
}

#[test]
fn an_error_gives_the_line_the_column_and_the_vertex() {
    use ProblemKind::{Duplicate, Syntax, Undefined, Unreachable};
    for (from, to, kind, message) in [
        ("then 7", "then 8", Undefined, "line 2, column 23, in vertex 40: vertex 8 is not defined"),
        (
            "V(0, end)",
            "V(0, end)::V(7, end)",
            Duplicate,
            "line 4, column 16, in vertex 7: vertex 7 is defined already, on line 3",
        ),
        ("goto 0", "end", Unreachable, "line 4, column 5, in vertex 0: vertex 0 cannot be reached"),
        (" else -3", "", Syntax, "line 2, column 24, in vertex 40: expected `else`, and found `)`"),
        ("goto 0", "goto 0.5", Syntax, "line 3, column 13, in vertex 7: expected a label"),
        (
            "goto 0",
            "goto 99999999999999999999",
            Syntax,
            "line 3, column 13, in vertex 7: expected a label",
        ),
        (
            "\"y\"",
            "\"y",
            Syntax,
            "line 1, column 54, in vertex -3: the string `\"y) then 40),` is not closed",
        ),
        (
            "\"x\"",
            "\u{201c}x\u{201d}",
            Syntax,
            "line 1, column 49, in vertex -3: a string is written between",
        ),
        ("goto 0)::", "goto 0)", Syntax, "line 4, column 3: expected `::` after vertex 7"),
        ("nil)", "nil", Syntax, "line 6, column 1: expected `)`, and the text ends"),
        ("nil)", "nil) P", Syntax, "line 5, column 8: expected nothing after the graph"),
        (TIDY, "", Syntax, "line 1, column 1: expected `P`, and the text ends"),
    ] {
        for text in [
            TIDY.replace(from, to),
            format!("\u{feff}{}", TIDY.replace(from, to).replace('\n', "\r\n")),
        ] {
            let error = text.parse::<Graph>().unwrap_err();
            let [problem] = error.problems() else { panic!("{error}") };
            assert!(problem.kind == kind && error.to_string().starts_with(message), "{error}");
        }
    }
    let error = Graph::from_bytes(b"P(V(1,\n do Say(\"caf\xe9\")").unwrap_err();
    assert!(error.to_string().starts_with("line 2, column 13: this is neither UTF-8"), "{error}");
}

#[test]
fn limits_are_refused() {
    let many = format!("P(V(1, do A({}) then 1), nil)", "1,".repeat(257));
    assert!(many.parse::<Graph>().unwrap_err().to_string().contains("more than 256 arguments"));
    assert!(
        Graph::from_bytes(&vec![b' '; Graph::MAX_BYTES + 1])
            .unwrap_err()
            .to_string()
            .contains("64 MiB")
    );
    assert!("(".repeat(100_000).parse::<Graph>().is_err());
}

#[test]
fn a_long_chain_is_checked_on_a_small_stack() {
    let mut text = "P(V(0, goto 1),".to_owned();
    (1..100_000).rev().for_each(|at| _ = writeln!(text, "V({at}, if C then {} else 0)::", at + 1));
    let check = move || {
        let whole = format!("{text} V(100000, end)::nil)").parse::<Graph>().unwrap();
        let cut =
            format!("{} V(100000, end)::nil)", text.replace("goto 1", "end")).parse::<Graph>();
        (whole.vertex_count(), cut.unwrap_err().to_string().ends_with("and 99980 more"))
    };
    let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(check);
    assert_eq!(thread.unwrap().join().unwrap(), (100_001, true));
}

#[test]
fn a_picture_has_each_edge_and_keeps_strings_in_their_quotes() {
    let picture = TIDY.parse::<Graph>().unwrap().graphviz().to_string();
    assert_eq!(picture.matches(" -> ").count(), 5);
    assert!(picture.contains(r#"label="-3\ndo Go(-0.5, 2, \"a%b\", %c\"d%)\nuntil "#), "{picture}");
    assert!(picture.contains("v0 -> v0 [label=\"false\"]"), "{picture}");
}
