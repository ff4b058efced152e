//! Checks and disassembles bundles.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Write};
use std::process::ExitCode;

use blimp_cert::{Limits, Policy, disassemble};

const USAGE: &str = "\
Usage: blimp-cert check BUNDLE POLICY   Check that the routine in a bundle meets a policy
       blimp-cert show FILE             Disassemble a bundle, or list a policy

The exit code is 0 on success, 1 if the file is rejected, and 2 if it could not be checked.
";

fn read(path: &OsStr) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path)
        .and_then(|file| file.take(Limits::default().bytes as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes)
        .map_err(|error| format!("error: {} cannot be read: {error}\n", path.display()))
}

/// What to print, and whether it is good news.
fn run(arguments: &[OsString]) -> Result<(String, bool), String> {
    let outcome = match (arguments.first().and_then(|first| first.to_str()), arguments) {
        (Some("check"), [_, bundle, path]) => {
            let policy = Policy::decode(&read(path)?)
                .map_err(|why| format!("error: {} is no policy: {why}\n", path.display()))?;
            policy.load(&read(bundle)?).map(|_| "accepted\n".to_owned())
        }
        (Some("show"), [_, file]) => match read(file)? {
            bytes if bytes.starts_with(b"BLMP") => {
                Policy::decode(&bytes).map(|policy| policy.to_string())
            }
            bytes => disassemble(&bytes),
        },
        (Some("--help" | "-h" | "help"), _) => Ok(USAGE.to_owned()),
        _ => return Err(USAGE.to_owned()),
    };
    Ok(outcome.map_or_else(|why| (format!("rejected: {why}\n"), false), |text| (text, true)))
}

fn main() -> ExitCode {
    match run(&Vec::from_iter(std::env::args_os().skip(1))) {
        Ok((text, is_good)) => {
            // A reader that has gone away, as `head` does, is no fault.
            _ = io::stdout().write_all(text.as_bytes());
            ExitCode::from(u8::from(!is_good))
        }
        Err(message) => {
            eprint!("{message}");
            ExitCode::from(2)
        }
    }
}
