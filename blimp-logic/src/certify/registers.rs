//! Removes the instructions that do nothing, and shares registers among the rest.

use std::collections::{BTreeMap, BTreeSet};

use blimp_cert::parts::{Assertion, Instruction, Label, Operand, Operation, REGISTERS};

type Registers = BTreeSet<u16>;

pub(super) fn retarget(instruction: &mut Instruction, moved: impl Fn(Label) -> Label) {
    if let Instruction::Goto(label) | Instruction::IfNot(_, label) = instruction {
        *label = moved(*label);
    }
}

/// The register that it assigns, and what it reads.
fn parts(instruction: &mut Instruction) -> (Option<&mut u16>, &mut [Operand]) {
    match instruction {
        Instruction::Assign(register, operation) => (Some(register), &mut operation.1),
        Instruction::Load(register, _) | Instruction::Toss(register, _) => {
            (Some(register), &mut [])
        }
        Instruction::IfNot(operand, _) | Instruction::Return(operand) => {
            (None, std::slice::from_mut(operand))
        }
        Instruction::Goto(_) => (None, &mut []),
    }
}

fn among<'a>(operands: impl IntoIterator<Item = &'a Operand>) -> impl Iterator<Item = u16> {
    operands
        .into_iter()
        .filter_map(|own| if let Operand::Register(at) = own { Some(*at) } else { None })
}

pub(super) fn in_formula(formula: &[Operation]) -> Registers {
    among(formula.iter().flat_map(|own| &own.1)).collect()
}

/// What may be read after the instruction at `at`.
fn after(instruction: Instruction, at: Label, live: &[Registers]) -> Registers {
    match instruction {
        Instruction::Return(_) => Registers::new(),
        Instruction::Goto(label) => live[label].clone(),
        Instruction::IfNot(_, label) => &live[label] | &live[at + 1],
        _ => live[at + 1].clone(),
    }
}

/// What may be read from each label on, by an instruction that matters or an assertion.
fn liveness<T>(code: &[(Instruction, T)], pinned: &[(Label, Registers)]) -> Vec<Registers> {
    let mut live = vec![Registers::new(); code.len() + 1];
    pinned.iter().for_each(|(label, registers)| live[*label].extend(registers));
    loop {
        let size: usize = live.iter().map(Registers::len).sum();
        for (at, mut instruction) in code.iter().map(|own| own.0).enumerate().rev() {
            let (mut own, (target, operands)) =
                (after(instruction, at, &live), parts(&mut instruction));
            if target.is_none_or(|target| own.remove(target)) {
                own.extend(among(&*operands));
            }
            live[at].extend(own);
        }
        if size == live.iter().map(Registers::len).sum() {
            return live;
        }
    }
}

/// Gives the liveness of what is left. The labels that are `pinned` keep an instruction each, and move with it.
pub(super) fn tidy<T>(
    code: &mut Vec<(Instruction, T)>,
    pinned: &mut [(Label, Registers)],
) -> Vec<Registers> {
    loop {
        let live = liveness(code, pinned);
        let mut is_idle = vec![false; code.len()];
        for (at, (instruction, _)) in code.iter_mut().enumerate() {
            let is_dead = parts(instruction).0.is_some_and(|target| !live[at + 1].contains(target));
            if is_dead {
                *instruction = Instruction::Goto(at + 1);
            }
            is_idle[at] = matches!(*instruction, Instruction::Goto(next) | Instruction::IfNot(_, next) if next == at + 1);
        }
        // Two loops that start together need a label each.
        for (label, _) in pinned.iter() {
            let end = (*label..code.len()).find(|at| !is_idle[*at]).unwrap_or(code.len());
            is_idle[*label] &= pinned.iter().all(|own| !(label + 1..=end).contains(&own.0));
        }
        if !is_idle.contains(&true) {
            return live;
        }
        let kept = is_idle.iter().scan(0, |count, is_idle| {
            *count += usize::from(!is_idle);
            Some(*count)
        });
        let moved: Vec<_> = [0].into_iter().chain(kept).collect();
        let mut is_idle = is_idle.into_iter();
        code.retain(|_| is_idle.next() == Some(false));
        code.iter_mut().for_each(|own| retarget(&mut own.0, |label| moved[label]));
        pinned.iter_mut().for_each(|own| own.0 = moved[own.0]);
    }
}

pub(super) fn allocate(
    code: &mut [Instruction],
    assertions: &mut [Assertion],
    live: &[Registers],
) -> Result<(), String> {
    let too_many = || format!("a routine keeps at most {REGISTERS} values at once");
    let mut rivals = BTreeMap::<u16, Registers>::new();
    for together in live {
        (together.len() <= REGISTERS.into()).then_some(()).ok_or_else(too_many)?;
        together.iter().for_each(|own| rivals.entry(*own).or_default().extend(together));
    }
    let mut places = BTreeMap::new();
    for (register, rivals) in &rivals {
        let taken: Registers = rivals.iter().filter_map(|own| places.get(own)).copied().collect();
        places.insert(
            *register,
            (0..REGISTERS).find(|place| !taken.contains(place)).ok_or_else(too_many)?,
        );
    }
    let place = |register: &mut u16| *register = places.get(register).copied().unwrap_or(0);
    let rename = |operand: &mut Operand| {
        if let Operand::Register(register) = operand {
            place(register);
        }
    };
    for instruction in code {
        let (target, operands) = parts(instruction);
        target.into_iter().for_each(place);
        operands.iter_mut().for_each(rename);
    }
    for Assertion { registers, formula, .. } in assertions {
        registers.iter_mut().for_each(|own| place(&mut own.0));
        formula.iter_mut().flat_map(|own| &mut own.1).for_each(rename);
    }
    Ok(())
}
