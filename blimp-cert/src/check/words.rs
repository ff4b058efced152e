//! Each operation as a circuit.

use alloc::rc::Rc;
use alloc::vec::Vec;

use super::circuit::{Circuit, Literal};
use crate::code::{Op, Type};

const FALSE: Literal = Literal::FALSE;

/// An integer in two's complement, from its lowest bit. Its last bit goes on for ever.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Word(pub Rc<[Literal]>);

impl Word {
    fn new(mut bits: Vec<Literal>) -> Self {
        while matches!(bits[..], [.., before, last] if before == last) {
            bits.pop();
        }
        Self(bits.into())
    }

    fn of(width: usize, bit: impl FnMut(usize) -> Literal) -> Self {
        Self::new((0..width).map(bit).collect())
    }

    pub fn constant(value: i128) -> Self {
        Self::of(129 - (value ^ value >> 127).leading_zeros() as usize, |at| {
            Literal((value >> at & 1) as u32)
        })
    }

    pub fn flag(bit: Literal) -> Self {
        Self::new([bit, FALSE].into())
    }

    fn width(&self) -> usize {
        self.0.len()
    }

    pub fn bit(&self, at: usize) -> Literal {
        self.0.get(at).or(self.0.last()).copied().unwrap_or(FALSE)
    }

    fn sign(&self) -> Literal {
        self.bit(usize::MAX)
    }

    fn shifted_left(&self, by: usize) -> Self {
        Self::of(self.width() + by, |at| at.checked_sub(by).map_or(FALSE, |at| self.bit(at)))
    }
}

/// These are exact. Only `apply` wraps.
impl Circuit {
    pub(super) fn any(&mut self, ty: Type) -> Word {
        let bits = usize::from(ty.bits);
        Word::of(
            bits + usize::from(!ty.is_signed),
            |at| if at < bits { self.unknown() } else { FALSE },
        )
    }

    pub(super) fn fits(&mut self, word: &Word, ty: Type) -> Literal {
        let top = if ty.is_signed { word.bit(usize::from(ty.bits) - 1) } else { FALSE };
        let bits = usize::from(ty.bits);
        (bits..word.width().max(bits + 1)).fold(Literal::TRUE, |all, at| {
            let differs = self.xor(word.bit(at), top);
            self.and(all, !differs)
        })
    }

    pub(super) fn is_nonzero(&mut self, word: &Word) -> Literal {
        word.0.iter().fold(FALSE, |some, bit| self.or(some, *bit))
    }

    fn bitwise(
        &mut self,
        a: &Word,
        b: &Word,
        mut gate: impl FnMut(&mut Self, Literal, Literal) -> Literal,
    ) -> Word {
        Word::of(a.width().max(b.width()), |at| gate(self, a.bit(at), b.bit(at)))
    }

    pub(super) fn either(&mut self, test: Literal, yes: &Word, no: &Word) -> Word {
        if yes == no {
            yes.clone()
        } else {
            self.bitwise(yes, no, |this, yes, no| this.select(test, yes, no))
        }
    }

    /// `a + b`, or where `subtracts` is true `a - b`.
    fn add(&mut self, a: &Word, b: &Word, subtracts: Literal) -> Word {
        let mut carry = subtracts;
        Word::of(a.width().max(b.width()) + 1, |at| {
            let b = self.xor(b.bit(at), subtracts);
            let differ = self.xor(a.bit(at), b);
            let sum = self.xor(differ, carry);
            carry = self.select(differ, carry, b);
            sum
        })
    }

    fn negated_if(&mut self, test: Literal, word: &Word) -> Word {
        self.add(&Word::constant(0), word, test)
    }

    fn multiply(&mut self, a: &Word, b: &Word) -> Word {
        let (a, b) = if a.width() < b.width() { (b, a) } else { (a, b) };
        (0..b.width()).fold(Word::constant(0), |sum, at| {
            let part = Word::of(a.width(), |own| self.and(a.bit(own), b.bit(at)));
            // The last bit of a word has a negative weight.
            self.add(&sum, &part.shifted_left(at), Literal((at + 1 == b.width()).into()))
        })
    }

    /// The quotient and the remainder, by long division, if `b` is not 0.
    fn divide(&mut self, a: &Word, b: &Word) -> [Word; 2] {
        let [dividend, divisor] = [a, b].map(|word| self.negated_if(word.sign(), word));
        let (mut quotient, mut rest) =
            (alloc::vec![FALSE; dividend.width() + 1], Word::constant(0));
        for (at, bit) in quotient.iter_mut().enumerate().rev().skip(1) {
            let more = Word::of(rest.width() + 1, |own| {
                own.checked_sub(1).map_or(dividend.bit(at), |own| rest.bit(own))
            });
            let less = self.add(&more, &divisor, Literal::TRUE);
            *bit = !less.sign();
            let next = self.either(*bit, &less, &more);
            // It is below the divisor, and not negative.
            let width = more.width().min(divisor.width()) - 1;
            rest = Word::of(width + 1, |own| if own < width { next.bit(own) } else { FALSE });
        }
        let is_negative = self.xor(a.sign(), b.sign());
        [self.negated_if(is_negative, &Word::new(quotient)), self.negated_if(a.sign(), &rest)]
    }

    /// What [`Op::apply`] gives.
    pub(super) fn apply(&mut self, op: Op, [a, b, c]: [&Word; 3]) -> Word {
        let exact = match op {
            Op::Move => a.clone(),
            Op::Add => self.add(a, b, FALSE),
            Op::Sub => self.add(a, b, Literal::TRUE),
            Op::Mul => self.multiply(a, b),
            Op::Div | Op::Rem => {
                let (is_defined, [quotient, rest]) = (self.is_nonzero(b), self.divide(a, b));
                self.either(
                    is_defined,
                    if op == Op::Div { &quotient } else { &rest },
                    &Word::constant(0),
                )
            }
            Op::And => self.bitwise(a, b, Self::and),
            Op::Or => self.bitwise(a, b, Self::or),
            Op::Xor => self.bitwise(a, b, Self::xor),
            Op::Shl | Op::Shr => (0..6).fold(a.clone(), |word, at| {
                let shifted = if op == Op::Shl {
                    word.shifted_left(1 << at)
                } else {
                    Word::of(word.width(), |own| word.bit(own + (1 << at)))
                };
                self.either(b.bit(at), &shifted, &word)
            }),
            Op::Eq => {
                let difference = self.bitwise(a, b, Self::xor);
                Word::flag(!self.is_nonzero(&difference))
            }
            Op::Le => Word::flag(!self.add(b, a, Literal::TRUE).sign()),
            Op::Select => {
                let test = self.is_nonzero(a);
                self.either(test, b, c)
            }
        };
        self.kept(Word::of(exact.width().min(128), |at| exact.bit(at)))
    }

    /// Counts the memory of a word that outlasts one operation.
    pub(super) fn kept(&mut self, word: Word) -> Word {
        _ = self.spend(word.width(), size_of_val(&*word.0) + 4 * size_of::<Word>());
        word
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The value of `word`, given that of each node that is no gate.
    fn value(circuit: &Circuit, word: &Word, unknown: impl Fn(usize) -> bool) -> i128 {
        let mut values = alloc::vec![false];
        let of = |values: &[bool], own: Literal| values[own.node()] ^ (own.0 % 2 == 1);
        for node in 1..circuit.size() {
            values.push(
                circuit
                    .gate(node)
                    .map_or_else(|| unknown(node), |gate| gate.iter().all(|own| of(&values, *own))),
            );
        }
        (0..128).map(|at| i128::from(of(&values, word.bit(at))) << at).fold(0, |all, bit| all | bit)
    }

    #[test]
    fn circuits_agree_with_the_machine() {
        let edges = [
            0,
            1,
            -1,
            2,
            7,
            -8,
            63,
            64,
            u64::MAX.into(),
            i64::MIN.into(),
            i128::MAX,
            i128::MIN,
            0x1234_5678_9abc_def0_1357_9bdf,
        ];
        for op in Op::ALL {
            let circuit = &mut Circuit::new(crate::Limits::default());
            for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
                let result = circuit.apply(op, [a, b, 5].map(Word::constant).each_ref());
                assert_eq!(
                    value(circuit, &result, |_| false),
                    op.apply([a, b, 5]),
                    "{op:?} {a} {b}"
                );
            }
            for signs in 0..4 {
                let circuit = &mut Circuit::new(crate::Limits::default());
                let types = [(4, signs & 1), (3, signs & 2), (1, 0)]
                    .map(|(bits, sign)| Type { bits, is_signed: sign != 0 });
                let operands = types.map(|ty| circuit.any(ty));
                let result = circuit.apply(op, operands.each_ref());
                let fits = Word::flag(circuit.fits(&result, types[1]));
                for bits in 0..256 {
                    let of = |word| value(circuit, word, |node| bits >> (node - 1) & 1 == 1);
                    let expected = op.apply(operands.each_ref().map(of));
                    assert_eq!(
                        [of(&result), of(&fits)],
                        [expected, types[1].has(expected).into()],
                        "{op:?}"
                    );
                }
            }
        }
    }
}
