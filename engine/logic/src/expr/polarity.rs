//! Which way an expression moves when a point does, for finding rules that loop.

use super::{Expr, Term};
use crate::ids::PointId;

impl Expr {
    /// Each `(point, rises)` is a move of a point that could make this expression rise.
    pub fn risers(&self) -> Vec<(PointId, bool)> {
        let mut moves = Vec::new();
        if !self.root.collect_risers(true, &mut moves) {
            moves = self.reads.iter().flat_map(|point| [(*point, true), (*point, false)]).collect();
        }
        moves
    }
}

impl Term {
    /// False if there is more to it than plain logic.
    fn collect_risers(&self, rises: bool, moves: &mut Vec<(PointId, bool)>) -> bool {
        match self {
            Self::Constant(_) | Self::Known(_) => true,
            Self::Point(point) => {
                moves.push((*point, rises));
                true
            }
            Self::Not(term) => term.collect_risers(!rises, moves),
            Self::All(terms) | Self::Any(terms) => terms.iter().all(|term| term.collect_risers(rises, moves)),
            _ => false,
        }
    }
}
