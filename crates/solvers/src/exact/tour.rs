//! The potentials of a tree's nodes, kept along a walk round the tree (an Euler tour).
//!
//! A pivot moves a subtree and shifts its potentials, and that is often a tenth of all nodes. In the tour a
//! subtree is one stretch, so the pivot only cuts the tour in a few places, relinks the pieces, and adds to
//! the offset of each piece that moves. Once there are many pieces they are joined again, which leaves about
//! √n steps for a pivot.

use crate::tree::Tree;

/// The pieces are joined when there are so many times the square root of the number of nodes.
const PIECES_PER_ROOT: usize = 16;

/// The tour lists each node once, and each edge twice: on the way down and on the way up.
#[derive(Clone, Copy, Default)]
pub(super) struct HalfEdge(u32);

impl HalfEdge {
    /// The same edge, the other way.
    pub(super) fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A stretch of `euler_tour`, in a ring of them.
#[derive(Clone, Copy)]
struct Piece {
    start: u32,
    end: u32,
    previous: u16,
    next: u16,
}

pub(super) struct Tour {
    /// Nodes and half-edges, numbered in one sequence with the nodes first.
    euler_tour: Vec<u32>,
    place: Vec<u32>,
    /// For each place in `euler_tour`.
    piece_at: Vec<u16>,
    pieces: Vec<Piece>,
    /// A node's potential is its base plus the offset of its piece.
    base: Vec<f64>,
    offset: Vec<f64>,
    most_pieces: usize,
    spare: Vec<u32>,
}

impl Tour {
    /// The way down to `node`, as the tree was given.
    pub(super) fn first_half_edge(nodes: usize, node: usize) -> HalfEdge {
        HalfEdge((nodes.next_multiple_of(2) + 2 * node) as u32)
    }

    pub(super) fn new<E: Copy + Default>(tree: &Tree<E>) -> Self {
        let nodes = tree.root() + 1;
        let down = |node: usize| Self::first_half_edge(nodes, node);
        let (mut euler_tour, mut at) = (vec![tree.root() as u32], tree.root());
        for &node in &tree.subtree(tree.root())[1..] {
            while at != tree.parent(node as usize) {
                euler_tour.push(down(at).reversed().0);
                at = tree.parent(at);
            }
            at = node as usize;
            euler_tour.extend([down(at).0, node]);
        }
        while at != tree.root() {
            euler_tour.push(down(at).reversed().0);
            at = tree.parent(at);
        }
        let mut tour = Self {
            pieces: vec![Piece { start: 0, end: euler_tour.len() as u32, previous: 0, next: 0 }],
            euler_tour,
            place: vec![0; down(nodes).0 as usize],
            piece_at: Vec::new(),
            base: vec![0.0; nodes],
            offset: vec![0.0],
            most_pieces: (PIECES_PER_ROOT * nodes.isqrt()).min(usize::from(u16::MAX) - 8),
            spare: Vec::new(),
        };
        tour.renumber();
        tour
    }

    #[inline(always)]
    pub(super) fn potential(&self, node: usize) -> f64 {
        self.base[node] + self.offset[usize::from(self.piece_at[self.place[node] as usize])]
    }

    /// All potentials, to read or to replace.
    pub(super) fn potentials(&mut self) -> &mut [f64] {
        if self.pieces.len() > 1 {
            self.join_pieces();
        }
        &mut self.base
    }

    /// All potentials, if no subtree has moved since [`Self::potentials`].
    pub(super) fn settled(&self) -> Option<&[f64]> {
        (self.pieces.len() == 1).then_some(&self.base)
    }

    /// Panics unless the pieces form one ring that holds every element once, and that ring walks round the tree in
    /// which `parent_and_half_edge` gives each node but the root its parent and the way down to it.
    pub(super) fn assert_walks_round(
        &self,
        parent_and_half_edge: impl Fn(usize) -> (usize, HalfEdge),
    ) {
        assert!(self.pieces.len() <= usize::from(u16::MAX), "a piece has no number");
        assert_eq!(self.pieces.len(), self.offset.len(), "a piece has no offset");
        let mut walk = Vec::with_capacity(self.euler_tour.len());
        let first = self.piece_of(0);
        let mut piece = first;
        for _ in 0..self.pieces.len() {
            let Piece { start, end, next, .. } = self.pieces[usize::from(piece)];
            assert_eq!(self.pieces[usize::from(next)].previous, piece, "the ring is broken");
            for place in start..end {
                let element = self.euler_tour[place as usize];
                assert_eq!(self.place[element as usize], place, "an element is not at its place");
                assert_eq!(self.piece_of(element), piece, "an element is not in its piece");
                walk.push(element);
            }
            piece = next;
            if piece == first {
                break;
            }
        }
        assert_eq!(walk.len(), self.euler_tour.len(), "the ring misses an element");

        let root = self.base.len() - 1;
        let mut leads = vec![None; self.place.len()];
        for node in 0..root {
            let (parent, down) = parent_and_half_edge(node);
            leads[down.0 as usize] = Some([parent, node]);
            leads[down.reversed().0 as usize] = Some([node, parent]);
        }
        let mut at = None;
        for &element in walk.iter().chain(&walk[..1]) {
            let [from, to] = leads[element as usize].unwrap_or([element as usize; 2]);
            assert!(at.is_none_or(|at| at == from), "the tour leaves the tree");
            at = Some(to);
        }
    }

    fn piece_of(&self, element: u32) -> u16 {
        self.piece_at[self.place[element as usize] as usize]
    }

    fn join_pieces(&mut self) {
        for node in 0..self.base.len() {
            self.base[node] = self.potential(node);
        }
        self.spare.clear();
        let first = self.piece_of(0);
        let mut piece = first;
        loop {
            let Piece { start, end, next, .. } = self.pieces[usize::from(piece)];
            self.spare.extend_from_slice(&self.euler_tour[start as usize..end as usize]);
            piece = next;
            if piece == first {
                break;
            }
        }
        std::mem::swap(&mut self.euler_tour, &mut self.spare);
        self.renumber();
    }

    /// Makes `euler_tour` the one piece.
    fn renumber(&mut self) {
        self.euler_tour
            .iter()
            .zip(0..)
            .for_each(|(&element, place)| self.place[element as usize] = place);
        self.piece_at.clear();
        self.piece_at.resize(self.euler_tour.len(), 0);
        self.pieces.clear();
        self.pieces.push(Piece {
            start: 0,
            end: self.euler_tour.len() as u32,
            previous: 0,
            next: 0,
        });
        self.offset.clear();
        self.offset.push(0.0);
    }

    fn link(&mut self, earlier: u16, later: u16) {
        self.pieces[usize::from(earlier)].next = later;
        self.pieces[usize::from(later)].previous = earlier;
    }

    /// Makes a piece end before `place`, which lies in `piece` or at its end.
    fn cut(&mut self, piece: u16, place: u32) {
        let Piece { start, end, previous, next } = self.pieces[usize::from(piece)];
        if place == start || place == end {
            return;
        }
        // The shorter part is the new piece.
        let new = self.pieces.len() as u16;
        let is_front = place - start < end - place;
        let (taken, kept) =
            if is_front { (start..place, place..end) } else { (place..end, start..place) };
        self.piece_at[taken.start as usize..taken.end as usize].fill(new);
        self.pieces[usize::from(piece)] =
            Piece { start: kept.start, end: kept.end, previous, next };
        self.pieces.push(Piece { start: taken.start, end: taken.end, previous, next });
        self.offset.push(self.offset[usize::from(piece)]);
        let [earlier, later] = if is_front { [previous, piece] } else { [piece, next] };
        self.link(earlier, new);
        self.link(new, later);
    }

    fn cut_before(&mut self, element: u32) {
        self.cut(self.piece_of(element), self.place[element as usize]);
    }

    fn cut_after(&mut self, element: u32) {
        self.cut(self.piece_of(element), self.place[element as usize] + 1);
    }

    /// Moves a half-edge, which ends or starts its piece, into a piece of its own that is not linked yet.
    fn take_out(&mut self, HalfEdge(element): HalfEdge) -> u16 {
        let (old, new) = (usize::from(self.piece_of(element)), self.pieces.len() as u16);
        if self.pieces[old].start == self.place[element as usize] {
            self.pieces[old].start += 1;
        } else {
            self.pieces[old].end -= 1;
        }
        let place = self.place[element as usize];
        self.piece_at[place as usize] = new;
        self.pieces.push(Piece { start: place, end: place + 1, previous: new, next: new });
        self.offset.push(0.0);
        new
    }

    /// Hangs the subtree that `down` leads to, by its node `inner`, from `outer`, and adds `shift` to its
    /// potentials, up to a constant on all. `down` then leads from `outer` to `inner`.
    pub(super) fn rehang(&mut self, down: HalfEdge, inner: usize, outer: usize, shift: f64) {
        if self.pieces.len() > self.most_pieces {
            self.join_pieces();
        }
        let (up, inner, outer) = (down.reversed(), inner as u32, outer as u32);
        self.cut_after(down.0);
        self.cut_before(up.0);
        self.cut_before(inner);
        self.cut_after(outer);

        // Two rings: the subtree, and the rest.
        let (before, after) = (self.piece_of(down.0), self.piece_of(up.0));
        let (first, last) =
            (self.pieces[usize::from(before)].next, self.pieces[usize::from(after)].previous);
        self.link(last, first);
        self.link(before, after);
        self.shift_shorter_ring(first, after, shift);

        let (host, entry) = (self.piece_of(outer), self.piece_of(inner));
        let (onward, exit) =
            (self.pieces[usize::from(host)].next, self.pieces[usize::from(entry)].previous);
        let (down, up) = (self.take_out(down), self.take_out(up));
        for [earlier, later] in [[host, down], [down, entry], [exit, up], [up, onward]] {
            self.link(earlier, later);
        }
    }

    fn shift_shorter_ring(&mut self, moved: u16, rest: u16, shift: f64) {
        let next = |piece: u16| self.pieces[usize::from(piece)].next;
        let (mut one, mut other) = (next(moved), next(rest));
        while one != moved && other != rest {
            (one, other) = (next(one), next(other));
        }
        let (first, shift) = if one == moved { (moved, shift) } else { (rest, -shift) };
        let mut piece = first;
        loop {
            self.offset[usize::from(piece)] += shift;
            piece = next(piece);
            if piece == first {
                break;
            }
        }
    }
}
