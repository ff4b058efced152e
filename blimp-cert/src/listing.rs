//! Code, assertions and policies as text.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter, Write};

use crate::code::{Chance, Instruction, Op, Operand, Operation, Type};
use crate::format::Bundle;
use crate::policy::Policy;
use crate::rejection::Rejection;

/// A term that is longer than this, or is used twice, gets a line of its own.
const INLINED: usize = 60;

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_signed { 'i' } else { 'u' }, self.bits)
    }
}

impl Display for Chance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.0, self.1)
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Const(value) => write!(f, "{value}"),
            Self::Register(at) => write!(f, "r{at}"),
            Self::Input(at) => write!(f, "input{at}"),
            Self::Term(at) => write!(f, "t{at}"),
            Self::Result => write!(f, "result"),
        }
    }
}

fn operation(op: Op, [a, b, c]: [impl Display; 3]) -> String {
    const SIGNS: [&str; 14] =
        ["", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "==", "<=", ""];
    match op {
        Op::Move => a.to_string(),
        Op::Select => format!("if {a} then {b} else {c}"),
        _ => format!("{a} {} {b}", SIGNS[op as usize]),
    }
}

impl Display for Instruction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Assign(register, Operation(op, operands)) => {
                write!(f, "r{register} := {}", operation(*op, *operands))
            }
            Self::Load(register, input) => write!(f, "r{register} := load input{input}"),
            Self::Toss(register, chance) => write!(f, "r{register} := toss {chance}"),
            Self::Goto(label) => write!(f, "goto {label}"),
            Self::IfNot(test, label) => write!(f, "ifnot {test} goto {label}"),
            Self::Return(result) => write!(f, "return {result}"),
        }
    }
}

/// A formula, and then a line for each term that it names.
fn formula(operations: &[Operation]) -> String {
    let mut uses = alloc::vec![0_u16; operations.len()];
    for operand in operations.iter().flat_map(|own| own.1) {
        let Operand::Term(at) = operand else { continue };
        uses.get_mut(usize::from(at)).into_iter().for_each(|count| *count += 1);
    }
    let (mut texts, mut named, mut last) =
        (Vec::<String>::new(), String::new(), "true".to_string());
    for (at, (Operation(op, operands), uses)) in operations.iter().zip(uses).enumerate() {
        let text = |operand| {
            if let Operand::Term(at) = operand { texts.get(usize::from(at)).cloned() } else { None }
        };
        last = operation(
            *op,
            operands.map(|operand| text(operand).unwrap_or_else(|| operand.to_string())),
        );
        let is_named = uses > 1 || uses == 1 && last.len() > INLINED;
        named.extend(is_named.then(|| format!("\n        where t{at} = {last}")));
        texts.push(if is_named { format!("t{at}") } else { format!("({last})") });
    }
    last + &named
}

/// The code and the assertions of a bundle, and the sizes of its proofs. It checks no proof.
///
/// # Errors
/// If it is not in the format.
pub fn disassemble(bundle: &[u8]) -> Result<String, Rejection> {
    let (Bundle { code, assertions, proofs, chances, .. }, mut out) =
        (Bundle::decode(bundle)?, String::new());
    let mut assertions = assertions.iter().peekable();
    for (label, instruction) in code.iter().enumerate() {
        if let Some(assertion) = assertions.next_if(|own| own.label == label) {
            let types: String = assertion
                .registers
                .iter()
                .map(|(register, ty)| format!("r{register}: {ty}, "))
                .collect();
            _ = writeln!(out, "      assert {types}{}", formula(&assertion.formula));
        }
        _ = writeln!(out, "{label:>4}  {instruction}");
    }
    let bytes: usize =
        proofs.iter().chain(chances.iter().map(|own| &own.1)).map(|proof| proof.len()).sum();
    _ = writeln!(out, "{:>4}  (a run that comes here has failed)", code.len());
    _ = writeln!(
        out,
        "{} bytes, of which {bytes} are proofs: {} without faults, {} of chances",
        bundle.len(),
        proofs.len(),
        chances.len()
    );
    Ok(out)
}

impl Display for Policy {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let terms = &self.0;
        let inputs: Vec<_> =
            terms.inputs.iter().enumerate().map(|(at, ty)| format!("input{at}: {ty}")).collect();
        writeln!(f, "fn({}) -> {}", inputs.join(", "), terms.result)?;
        writeln!(f, "requires {}\nensures {}", formula(&terms.requires), formula(&terms.ensures))?;
        for flip in &terms.faults.flips {
            writeln!(
                f,
                "each of the bits {:#x} of input{} flips with chance {}",
                flip.mask, flip.input, flip.chance
            )?;
        }
        terms.faults.skip.iter().try_for_each(|chance| {
            writeln!(f, "each instruction is skipped with chance {chance}")
        })?;
        terms.claims.iter().try_for_each(|claim| {
            let relation = [["at least", "more than"], ["at most", "less than"]]
                [usize::from(claim.is_upper)][usize::from(claim.is_strict)];
            writeln!(
                f,
                "with chance {relation} {}/{}: {}",
                claim.bound[0],
                claim.bound[1],
                formula(&claim.event)
            )
        })
    }
}
