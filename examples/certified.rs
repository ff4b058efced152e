//! Sends routines with their proofs to a receiver that has a policy of its own.
//!
//! Given a folder, it also saves each policy and bundle there, for `blimp-cert`.

use std::error::Error;
use std::{env, fs, path::PathBuf};

use blimp_cert::{Policy, disassemble};
use blimp_logic::{certify, policy};
use controllers::routines::{factorial, hamming, parity, vote};

/// What the receiver wants of a parity check.
#[blimp::policy]
#[faults(flip(word, 0b1000) = 0.01, flip(word, 0b10) = 0.001)]
#[requires(word < 32 && word.count_ones() % 2 == 0)]
#[ensures(result == 0)]
#[ensures(prob(result == 0) >= 0.98)]
fn wanted(word: u8) -> u8;

/// What the thesis says of it.
#[blimp::policy]
#[faults(flip(word, 0b1000) = 0.01, flip(word, 0b10) = 0.001)]
#[requires(word < 32 && word.count_ones() % 2 == 0)]
#[ensures(prob(result == 0) > 0.99)]
fn boasted(word: u8) -> u8;

fn verdict(policy: &Policy, bundle: &[u8]) -> String {
    policy.load(bundle).map_or_else(|why| format!("rejected: {why}"), |_| "accepted".to_owned())
}

fn main() -> Result<(), Box<dyn Error>> {
    let wanted = policy(&wanted::SOURCE)?;
    let bundle = certify(&parity::SOURCE, &wanted)?;
    println!("The parity check, compiled:\n{}", disassemble(&bundle)?);
    println!("The receiver's verdict: {}", verdict(&wanted, &bundle));
    println!("It runs it on 0b10100, and gets {}.", wanted.load(&bundle)?.run(&[0b10100], 1000)?);

    // The first `& 1` becomes `| 1`.
    let mut tampered = bundle.clone();
    let at = bundle.windows(5).position(|bytes| bytes == [6, 1, 0, 0, 2]).ok_or("no `& 1`")?;
    tampered[at] += 1;
    println!("With one instruction changed: {}", verdict(&wanted, &tampered));

    let own = policy(&parity::SOURCE)?;
    println!(
        "\nIs it right with probability exactly 0.98902? {}",
        verdict(&own, &certify(&parity::SOURCE, &own)?)
    );
    let boast = certify(&parity::SOURCE, &policy(&boasted::SOURCE)?);
    println!(
        "And more than 0.99, as the thesis says? {}\n",
        boast.map_or_else(|why| why.to_string(), |_| "proved".to_owned())
    );

    let folder = env::args_os().nth(1).map(PathBuf::from);
    for (name, source) in [
        ("parity", parity::SOURCE),
        ("factorial", factorial::SOURCE),
        ("hamming", hamming::SOURCE),
        ("vote", vote::SOURCE),
    ] {
        let policy = policy(&source)?;
        let (stated, bundle) = (policy.encode(), certify(&source, &policy)?);
        println!(
            "{name}: a policy of {} bytes and a bundle of {}, {}",
            stated.len(),
            bundle.len(),
            verdict(&policy, &bundle)
        );
        if let Some(folder) = &folder {
            fs::create_dir_all(folder)?;
            fs::write(folder.join(format!("{name}.policy")), stated)?;
            fs::write(folder.join(format!("{name}.bundle")), bundle)?;
        }
    }
    Ok(())
}
