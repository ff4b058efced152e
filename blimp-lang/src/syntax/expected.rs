//! The shape of a claim about an expectation.

use syn::{BinOp, Expr};

use super::{argument_of, peel};

/// `expected(post) <= limit`, or another comparison, either way round.
pub(crate) struct Comparison<'a> {
    pub post: &'a Expr,
    pub limit: &'a Expr,
    /// Whether the limit is from above, from below, or both.
    pub upper: &'static [bool],
    pub strict: bool,
}

/// The comparisons that `claim` joins with `&&`, if it is made of nothing else.
pub(crate) fn comparisons(claim: &Expr) -> Option<Vec<Comparison<'_>>> {
    let Expr::Binary(both) = peel(claim) else { return None };
    let (rises, strict) = match both.op {
        BinOp::And(_) => {
            let mut all = comparisons(&both.left)?;
            all.extend(comparisons(&both.right)?);
            return Some(all);
        }
        BinOp::Le(_) => (Some(true), false),
        BinOp::Lt(_) => (Some(true), true),
        BinOp::Ge(_) => (Some(false), false),
        BinOp::Gt(_) => (Some(false), true),
        BinOp::Eq(_) => (None, false),
        _ => return None,
    };
    let (post, limit, on_left) = match argument_of("expected", &both.left) {
        Some(post) => (post, &both.right, true),
        None => (argument_of("expected", &both.right)?, &both.left, false),
    };
    let upper: &[bool] = match rises.map(|rises| rises == on_left) {
        Some(true) => &[true],
        Some(false) => &[false],
        None => &[true, false],
    };
    Some(vec![Comparison { post, limit, upper, strict }])
}
