//! Integers as vectors of boolean functions.

use blimp_lang::ir::{Binary, Interval, Unary};

use super::{Bdd, FALSE, Node, TRUE};

/// Two's complement, least significant bit first. The last bit repeats for ever.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Word(pub Vec<Node>);

/// How many bits hold every value of `range`, with the sign.
pub(crate) fn width(range: Interval) -> usize {
    (i128::BITS + 1 - range.hi.max(!range.lo).max(0).leading_zeros()) as usize
}

impl Word {
    pub fn constant(value: i128) -> Self {
        Self((0..width(Interval::point(value))).map(|bit| (value >> bit & 1) as Node).collect())
    }

    pub fn boolean(truth: Node) -> Self {
        Self(vec![truth, FALSE])
    }

    pub fn bit(&self, at: usize) -> Node {
        self.0[at.min(self.0.len() - 1)]
    }

    fn sign(&self) -> Node {
        self.bit(usize::MAX)
    }

    fn resized(&self, width: usize) -> Self {
        Self((0..width).map(|at| self.bit(at)).collect())
    }

    /// Its low bits, as a number that is not negative.
    fn low(&self, bits: usize) -> Self {
        Self((0..bits).map(|at| self.bit(at)).chain([FALSE]).collect())
    }

    /// The same number, given that it is in `range`.
    pub fn within(&self, range: Interval) -> Self {
        if range.lo >= 0 { self.low(width(range) - 1) } else { self.resized(width(range)) }
    }
}

impl Bdd {
    fn zip(
        &mut self,
        a: &Word,
        b: &Word,
        mut f: impl FnMut(&mut Self, Node, Node) -> Node,
    ) -> Word {
        Word((0..a.0.len().max(b.0.len())).map(|at| f(self, a.bit(at), b.bit(at))).collect())
    }

    pub fn choose(&mut self, test: Node, yes: &Word, no: &Word) -> Word {
        self.zip(yes, no, |this, yes, no| this.select(test, yes, no))
    }

    pub fn equal(&mut self, a: &Word, b: &Word) -> Node {
        let differs = self.zip(a, b, Self::xor);
        differs.0.into_iter().fold(TRUE, |same, differs| self.and_not(same, differs))
    }

    pub fn at_most(&mut self, a: &Word, b: &Word) -> Node {
        let last = a.0.len().max(b.0.len()) - 1;
        (0..=last).fold(TRUE, |below, at| {
            let differs = self.xor(a.bit(at), b.bit(at));
            self.select(differs, if at == last { a.bit(at) } else { b.bit(at) }, below)
        })
    }

    /// The low `width` bits of `a + b`, or of `a - b`.
    fn add(&mut self, a: &Word, b: &Word, subtract: bool, width: usize) -> Word {
        let mut carry = Node::from(subtract);
        let each = |at| {
            let b = self.xor(b.bit(at), subtract.into());
            let differs = self.xor(a.bit(at), b);
            let sum = self.xor(differs, carry);
            carry = self.select(differs, carry, b);
            sum
        };
        Word((0..width).map(each).collect())
    }

    fn negated_if(&mut self, test: Node, a: &Word) -> Word {
        if test == FALSE {
            return a.clone();
        }
        let negated = self.add(&Word::constant(0), a, true, a.0.len() + 1);
        self.choose(test, &negated, a)
    }

    fn multiply(&mut self, a: &Word, b: &Word, width: usize) -> Word {
        let unknown = |word: &Word| word.0.iter().filter(|bit| **bit > TRUE).count();
        let (a, b) = if unknown(a) < unknown(b) { (b, a) } else { (a, b) };
        (0..b.0.len().min(width)).filter(|at| b.bit(*at) != FALSE).fold(
            Word::constant(0),
            |sum, at| {
                let shifted = (0..width).map(|bit| {
                    bit.checked_sub(at).map_or(FALSE, |bit| self.and(a.bit(bit), b.bit(at)))
                });
                let shifted = Word(shifted.collect());
                self.add(&sum, &shifted, at + 1 == b.0.len(), width)
            },
        )
    }

    fn divide(&mut self, op: Binary, a: &Word, b: &Word) -> Word {
        let (dividend, divisor) = (self.negated_if(a.sign(), a), self.negated_if(b.sign(), b));
        let (mut quotient, mut rest) = (vec![FALSE; dividend.0.len() + 1], Word::constant(0));
        for at in (0..dividend.0.len()).rev() {
            rest.0.insert(0, dividend.bit(at));
            quotient[at] = self.at_most(&divisor, &rest);
            let less = self.add(&rest, &divisor, true, divisor.0.len());
            rest = self.choose(quotient[at], &less, &rest).low(divisor.0.len() - 1);
        }
        let (exact, by_zero) =
            (self.equal(&rest, &Word::constant(0)), self.equal(b, &Word::constant(0)));
        // Euclid's quotient is one further from zero where the dividend is negative and leaves a rest.
        let further = if matches!(op, Binary::DivEuclid | Binary::RemEuclid) {
            self.and_not(a.sign(), exact)
        } else {
            FALSE
        };
        let result = match op {
            Binary::Rem => self.negated_if(a.sign(), &rest),
            Binary::RemEuclid => {
                let other = self.add(&divisor, &rest, true, divisor.0.len());
                self.choose(further, &other, &rest)
            }
            _ => {
                let size = self.add(
                    &Word(quotient.clone()),
                    &Word::boolean(further),
                    false,
                    quotient.len(),
                );
                let negative = self.xor(a.sign(), b.sign());
                self.negated_if(negative, &size)
            }
        };
        self.choose(by_zero, &Word::constant(0), &result)
    }

    fn clamp(&mut self, a: &Word, most: i128) -> Word {
        let (zero, top) = (Word::constant(0), Word::constant(most));
        let (raised, over) = (self.choose(a.sign(), &zero, a), self.at_most(&top, a));
        self.choose(over, &top, &raised).low(top.0.len().min(a.0.len()) - 1)
    }

    pub fn unary(&mut self, op: Unary, a: &Word) -> Word {
        match op {
            Unary::Not => Word::boolean(self.equal(a, &Word::constant(0))),
            Unary::Wrap(ty) => a.within(ty.range()),
            Unary::CountOnes => (0..64).fold(Word::constant(0), |sum, at| {
                self.add(&sum, &Word::boolean(a.bit(at)), false, 8)
            }),
        }
    }

    /// `range` holds the result, and reaches neither end of `i128`.
    pub fn binary(&mut self, op: Binary, a: &Word, b: &Word, range: Interval) -> Word {
        use Binary as B;
        let bits = width(range);
        match op {
            B::Add | B::Sub => self.add(a, b, op == B::Sub, bits),
            B::Mul | B::MulLow => self.multiply(a, b, bits),
            B::Pow | B::PowLow => {
                let (exponent, mut square, mut power) =
                    (self.clamp(b, u32::MAX.into()), a.clone(), Word::constant(1));
                for at in
                    0..exponent.0.iter().rposition(|bit| *bit != FALSE).map_or(0, |last| last + 1)
                {
                    if at > 0 {
                        square = self.multiply(&square, &square, bits);
                    }
                    let factor = self.choose(exponent.bit(at), &square, &Word::constant(1));
                    power = self.multiply(&power, &factor, bits);
                }
                power
            }
            B::Div | B::Rem | B::DivEuclid | B::RemEuclid => self.divide(op, a, b),
            B::And => self.zip(a, b, Self::and),
            B::Or => self.zip(a, b, Self::or),
            B::Xor => self.zip(a, b, Self::xor),
            B::Shl | B::Shr => {
                let by = self.clamp(b, 63);
                (0..6).fold(a.resized(bits.max(a.0.len())), |word, at| {
                    let from = |bit: usize| {
                        if op == B::Shr {
                            word.bit(bit + (1 << at))
                        } else {
                            bit.checked_sub(1 << at).map_or(FALSE, |bit| word.bit(bit))
                        }
                    };
                    self.choose(by.bit(at), &Word((0..word.0.len()).map(from).collect()), &word)
                })
            }
            B::Min | B::Max => {
                let ordered = self.at_most(a, b);
                if op == B::Min { self.choose(ordered, a, b) } else { self.choose(ordered, b, a) }
            }
            B::Eq => Word::boolean(self.equal(a, b)),
            B::Le => Word::boolean(self.at_most(a, b)),
        }
    }

    /// The least or the greatest value of `word` in `set`, which is not empty.
    pub fn extreme(&mut self, mut set: Node, word: &Word, greatest: bool) -> i128 {
        let mut value = 0;
        for (at, bit) in word.0.iter().rev().enumerate() {
            let wanted = greatest == (at > 0);
            let narrower = if wanted { self.and(set, *bit) } else { self.and_not(set, *bit) };
            let one = i128::from(wanted == (narrower != FALSE));
            set = if narrower == FALSE { set } else { narrower };
            value = if at == 0 { -one } else { value << 1 | one };
        }
        value
    }

    /// The element of `cells` at `index`, or `otherwise`.
    pub fn element(&mut self, cells: &[Word], index: &Word, otherwise: &Word) -> Word {
        let inside =
            [self.not(index.sign()), self.at_most(index, &Word::constant(cells.len() as i128 - 1))];
        let (mut layer, mut at) = (cells.to_vec(), 0);
        while layer.len() > 1 {
            layer = layer
                .chunks(2)
                .map(|pair| self.choose(index.bit(at), &pair[pair.len() - 1], &pair[0]))
                .collect();
            at += 1;
        }
        let inside = self.and(inside[0], inside[1]);
        self.choose(inside, layer.first().unwrap_or(otherwise), otherwise)
    }
}
