//! The samples of version 1 of the formats. They must be accepted for ever, so never write them again.

use std::process::Command;

use blimp_cert::Policy;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("samples/{name}")).unwrap()
}

#[test]
fn each_sample_is_accepted_and_runs() {
    for (name, inputs, result) in [
        ("parity", &[0b10100][..], 0),
        ("factorial", &[5], 120),
        ("hamming", &[0b101_0101], 0b1011),
        ("vote", &[9, 9, 9], 9),
    ] {
        let bytes = sample(&format!("{name}.policy"));
        let policy = Policy::decode(&bytes).unwrap();
        assert_eq!(policy.encode(), bytes);
        assert_eq!(
            policy.load(&sample(&format!("{name}.bundle"))).unwrap().run(inputs, 1000),
            Ok(result),
            "{name}"
        );
    }
}

#[test]
fn the_tool_checks_and_disassembles() {
    for (arguments, code, text) in [
        ("check parity.bundle parity.policy", 0, "accepted"),
        ("check hamming.bundle parity.policy", 1, "rejected: it was made for another policy"),
        ("check parity.policy parity.bundle", 2, "parity.bundle is no policy"),
        ("check none parity.policy", 2, "none cannot be read"),
        ("show factorial.bundle", 0, "      assert r"),
        ("show parity.policy", 0, "with chance at least 49451/50000: result == 0"),
        ("", 2, "Usage"),
    ] {
        let tool = Command::new(env!("CARGO_BIN_EXE_blimp-cert"))
            .current_dir("samples")
            .args(arguments.split_whitespace())
            .output()
            .unwrap();
        let output = String::from_utf8([tool.stdout, tool.stderr].concat()).unwrap();
        assert!(tool.status.code() == Some(code) && output.contains(text), "{arguments}: {output}");
    }
}
