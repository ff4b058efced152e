//! Routines that carry their proofs.

/// The parity check of Sharkey's thesis: four bits and their parity, of which two may flip.
#[blimp::certified]
#[faults(flip(word, 0b1000) = 0.01, flip(word, 0b10) = 0.001)]
#[requires(word < 32 && word.count_ones() % 2 == 0)]
#[ensures(result == 0)]
#[ensures(usually_right = prob(result == 0) == 0.98902)]
#[must_use]
pub fn parity(word: u8) -> u8 {
    let (mut rest, mut parity) = (word, 0);
    for _ in 0..5 {
        parity ^= rest & 1;
        rest >>= 1;
    }
    parity
}

/// All the factorials that fit a `u32`.
pub const FACTORIALS: [u32; 13] = {
    let (mut all, mut n) = ([1; 13], 1);
    while n < 13 {
        all[n as usize] = all[n as usize - 1] * n;
        n += 1_u32;
    }
    all
};

/// The loop of the SGOTO paper.
#[blimp::certified]
#[requires(n <= 12)]
#[ensures(result == FACTORIALS[n as usize])]
#[must_use]
pub fn factorial(n: u32) -> u32 {
    let (mut x, mut s) = (0, 1);
    #[invariant(x <= n && s == FACTORIALS[x as usize])]
    while x < n {
        x += 1;
        s *= x;
    }
    s
}

/// Decodes Hamming(7,4). Bit `i - 1` of `word` is position `i`. It is right if at most one bit flips.
#[blimp::certified]
#[faults(flip(word, 0x7f) = 0.01)]
#[requires(word < 128 && syndrome(word) == 0)]
#[ensures(result == data(word))]
#[ensures(corrects = prob(result == data(word)) >= 0.997_968_958_365_06)]
#[must_use]
pub fn hamming(word: u8) -> u8 {
    fn syndrome(word: u8) -> u8 {
        let mut sum = 0;
        for position in 1..8 {
            sum ^= (word >> (position - 1) & 1) * position;
        }
        sum
    }

    fn data(word: u8) -> u8 {
        word >> 2 & 1 | word >> 3 & 0b1110
    }

    match syndrome(word) {
        0 => data(word),
        position => data(word ^ 1 << (position - 1)),
    }
}

/// Votes on each bit of three copies. A bit is right unless two of its copies flip.
#[blimp::certified]
#[faults(flip = 0.01)]
#[requires(copies[0] == copies[1] && copies[1] == copies[2])]
#[ensures(outvotes = prob(result == copies[0]) >= 0.999_702_f64.powi(8))]
#[must_use]
pub fn vote(copies: [u8; 3]) -> u8 {
    let [a, b, c] = copies;
    a & b | a & c | b & c
}
